"""Who may use a link. Two parallel ones take 60 and 120 minutes."""

import pytest

from evsched_mpi.support.errors import InputError
from tests.sources.roads.line import minutes, read_line
from tests.sources.toy import noted

MODES = "use,pce,description,mode_id\ncar,1,,c\ntransit,1,,t\nwalk,1,,w\nbicycle,1,,b\n"


def parallel(folder, fast, slow="auto", kind="", **files):
    links = [f'1,2,1,60,60,"{fast}",{kind}', f'1,2,1,60,30,"{slow}",']
    return read_line(folder, [0, 60], links, "allowed_uses,facility_type", **files)


OPEN = [
    "", "ALL", "auto;bike;walk", "WALK, AUTO, TRUCK", "ANY", "auto bike", "bus and cars", "HOV3+",
    "passenger car", "motor_vehicle", "all vehicles", "['walk', 'auto']", "cwbt",
    "car van", "bike all", "auto+bus", "high occupancy vehicles", "all except trucks",
    "car (private)",
]  # fmt: skip
CLOSED = [
    "bus, emergency vehicles", "transit vehicles", "cable car", "rail car", "walk bike",
    "TRUCK|BUS", "NONE", "t", "wb", "buses only", "non-motorized",
    "heavy vehicles", "electric bus", "all but cars", "no cars", "cable car bus",
]  # fmt: skip


@pytest.mark.parametrize("uses", OPEN + CLOSED)
def test_common_uses_are_known(tmp_path, uses):
    inputs = parallel(tmp_path, uses)
    assert minutes(inputs.roads, 1, 2) == (60 if uses in OPEN else 120)
    assert not noted(inputs, "Unknown")


def test_an_unknown_word_does_not_close_a_list_of_known_ones(tmp_path):
    inputs = parallel(tmp_path, "SOV HOV2 LKW")
    assert minutes(inputs.roads, 1, 2) == 60
    assert noted(inputs, "admit no cars: LKW.")


@pytest.mark.parametrize("uses", ["pkw", "no motorcycles", "auto rickshaw", "farm vehicles"])
def test_an_unknown_use_is_named_and_can_be_defined(tmp_path, uses):
    inputs = parallel(tmp_path, uses)
    assert minutes(inputs.roads, 1, 2) == 120
    assert noted(inputs, f"admit no cars: {uses}.")
    inputs = parallel(tmp_path, uses, use_group=f"use_group,uses\n{uses},car\n")
    assert minutes(inputs.roads, 1, 2) == 60


@pytest.mark.parametrize(
    ("definitions", "fast", "slow"),
    [
        (MODES, "t", "ct"),
        (MODES, "wb", "tbwc"),
        ("use,mode_id\ncar,c\n", "t", "ct"),
        (MODES + "cargo bike,1,,C\n", "Ct", "c"),
        (MODES + "underground,1,,u\nscooter,1,,s\n", "bus", "car"),
        ("use,mode_id\ncycle,c\nauto,a\n", "c", "ca"),
        ("use,mode_id\nvoiture,c\ncamion,T\n", "T", "cT"),
        ("use,description\nlkw,Trucks\npkw,Passenger cars\n", "lkw", "lkw, pkw"),
    ],
)
def test_the_networks_own_definitions_decide(tmp_path, definitions, fast, slow):
    inputs = parallel(tmp_path, fast, slow, use_definition=definitions)
    assert minutes(inputs.roads, 1, 2) == 120


@pytest.mark.parametrize(
    ("uses", "kind", "expected"),
    [
        ("ANY", "WALKWAY", 120),
        ("ANY", "FERRY", 120),
        ("ANY", "FREEWAY", 60),
        ("", "SIDEWALK", 120),
        ("", "railway", 120),
        ("auto", "busway", 60),
    ],
)
def test_the_type_decides_where_the_uses_do_not(tmp_path, uses, kind, expected):
    assert minutes(parallel(tmp_path, uses, kind=kind).roads, 1, 2) == expected


def test_a_network_may_be_mostly_footways(tmp_path):
    links = ["1,2,1,60,30,auto", *["1,2,1,60,60,walk;bike"] * 8]
    inputs = read_line(tmp_path, [0, 60], links, "allowed_uses")
    assert minutes(inputs.roads, 1, 2) == 120
    assert noted(inputs, "left out 8 links closed to cars (allowed_uses bike, walk)")


def test_closures_that_cut_most_trips_off_are_refused(tmp_path):
    links = [*(f"{n},{n + 1},0,10,60,walk" for n in (1, 2, 3)), "4,5,0,10,60,auto"]
    with pytest.raises(
        InputError, match=r"on no road.* 3 links closed to cars \(allowed_uses walk"
    ):
        read_line(tmp_path, range(0, 50, 10), links, "allowed_uses")


@pytest.mark.parametrize("definitions", ["", "use_id,pce\nauto,1\n"])
def test_unreadable_definitions_leave_the_common_words(tmp_path, definitions):
    inputs = parallel(tmp_path, "bus", use_definition=definitions)
    assert minutes(inputs.roads, 1, 2) == 120
    assert noted(inputs, "use_definition.csv is not used")


def test_a_group_means_its_members_whatever_its_name(tmp_path):
    groups = 'use_group,uses\nvehicles,"bus, truck"\nauto,"auto, truck"\n'
    assert minutes(parallel(tmp_path, "vehicles", use_group=groups).roads, 1, 2) == 120


@pytest.mark.parametrize(("use", "count"), [("walk", 10), ("lkw", 3)])
def test_closing_too_many_links_is_refused_until_confirmed(tmp_path, use, count):
    links = ["1,2,1,60,30,auto", *[f"1,2,1,60,60,{use};bike"] * count]
    with pytest.raises(
        InputError, match=rf'{count} links closed to cars \(allowed_uses.*no_cars,"bike, {use}"'
    ):
        read_line(tmp_path, [0, 60], links, "allowed_uses")
    groups = f'use_group,uses\nno_cars,"bike, {use}"\n'
    inputs = read_line(tmp_path, [0, 60], links, "allowed_uses", use_group=groups)
    assert minutes(inputs.roads, 1, 2) == 120


@pytest.mark.parametrize("definitions", [None, "use,mode_id\ncar,c\ntransit,t\nwalk,w\n"])
@pytest.mark.parametrize(
    ("uses", "expected", "unknown"),
    [("cMT", 60, "M, T."), ("XwcY", 60, "X, Y."), ("wM", 120, "M."), ("cart", 120, "cart.")],
)
def test_unknown_letters_leave_the_known_ones(tmp_path, definitions, uses, expected, unknown):
    inputs = parallel(tmp_path, uses, use_definition=definitions)
    assert minutes(inputs.roads, 1, 2) == expected
    assert noted(inputs, f"admit no cars: {unknown}")
