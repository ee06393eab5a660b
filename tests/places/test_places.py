import numpy as np
import pandas as pd
import pytest

from evsched_mpi import InputError, places
from evsched_mpi.places.gazetteer import named_towns
from evsched_mpi.places.geonames import distinct_towns
from evsched_mpi.places.sphere import nearest
from evsched_mpi.support.wording import located

POINTS = [
    (-83.63, 32.84, "GA", "Macon, GA", -5),
    (-90.199, 38.627, "MO", "St. Louis, MO", -6),
    (-90.14, 38.62, "IL", "East Saint Louis, IL", -6),
    (-112.07, 33.45, "AZ", "Phoenix, AZ", -7),
    (-106.49, 31.77, "TX", "El Paso, TX", -7),
    (-149.9, 61.2, "AK", "Anchorage, AK", -9),
    (360 - 157.86, 21.31, "HI", "Honolulu, HI", -10),
    (-81.8, 24.35, "FL", "14 miles south of Key West, FL", -5),  # At sea.
    (-83.02, 42.30, "", "Windsor, Canada", -5),
    (151.207, -33.868, "", "Sydney, Australia", 10),
    (-135, -40, "", "", -9),
    (np.nan, np.nan, "", "", np.nan),
]


def test_points_get_their_state_town_and_clock():
    longitude, latitude, states, towns, offsets_h = map(list, zip(*POINTS, strict=True))
    assert places.state_of(longitude, latitude).astype(str).tolist() == states
    assert places.town_of(longitude, latitude).tolist() == towns
    np.testing.assert_array_equal(places.utc_offset_h(longitude, latitude), offsets_h)


@pytest.mark.parametrize("ask", [places.state_of, places.town_of, places.utc_offset_h])
@pytest.mark.parametrize("degrees", [[], [np.nan], [10.0]])
def test_there_is_an_answer_for_each_point_with_none_in_the_us(ask, degrees):
    assert ask(degrees, degrees).shape == (len(degrees),)


def test_the_census_borders_agree_with_the_states_of_geonames():
    towns = places.towns()
    found = places.state_of(towns["longitude"], towns["latitude"]).astype(str)
    assert (found == towns["state"]).mean() > 0.998
    assert set(places.state_borders()) == set(towns["state"])
    assert towns["population"].is_monotonic_decreasing


@pytest.mark.parametrize(
    ("text", "name", "state"),
    [
        ("Atlanta, GA", "Atlanta", "GA"),
        (" atlanta georgia", "Atlanta", "GA"),
        ("Saint Louis", "St. Louis", "MO"),
        ("New York", "New York City", "NY"),
        ("Washington, D.C.", "Washington", "DC"),
        ("canon city", "Cañon City", "CO"),
        ("Portland Maine", "Portland", "ME"),
        ("Brooklyn, NY", "Brooklyn", "NY"),
    ],
)
def test_a_town_is_found_as_people_type_it(text, name, state):
    assert places.find_town(text)[:2] == (name, state)


@pytest.mark.parametrize(
    ("text", "message"),
    [("Springfield", "Springfield, MO or Springfield, MA"), ("Atlnta, GA", "mean Atlanta, GA")],
)
def test_a_doubtful_name_gets_choices(text, message):
    with pytest.raises(InputError, match=message):
        places.find_town(text)


@pytest.mark.parametrize(
    ("longitude", "latitude", "words", "county"),
    [
        (-110.16, 38.99, "near Green River, UT", "Emery County, UT"),  # It has 961 people.
        (-110.16, 38.82, "12 miles south of Green River, UT", "Emery County, UT"),
        (-109.06, 39.19, "at the Colorado state line, UT", "Grand County, UT"),
        (-90.05, 35.12, "near Memphis, TN", "Shelby County, TN"),
        (-83.72, 32.74, "6 miles north of Byron, GA", "Bibb County, GA"),  # Not West Point.
        (-84.296, 33.775, "near Decatur, GA", "DeKalb County, GA"),
        (-90.07, 29.95, "near New Orleans, LA", "Orleans Parish, LA"),
        (-102.556, 43.025, "near Pine Ridge, SD", "Oglala Lakota County, SD"),
        (11.42, 48.77, "near Ingolstadt, Germany", ""),
        (np.nan, np.nan, "", ""),
    ],
)
def test_a_place_is_named_where_it_is(longitude, latitude, words, county):
    assert located(places.town_of([longitude], [latitude])[0]) == words
    assert places.county_and_state_of([longitude], [latitude]).tolist() == [county]


def test_a_stated_state_settles_the_county_at_a_border():
    counties = places.county_of([-109.06] * 2, [39.19] * 2, ["CO", "ME"])
    assert counties.tolist() == ["Mesa County", ""]


def test_any_point_is_near_its_town_or_gives_its_true_distance():
    degrees = np.random.default_rng(0).uniform([-120, 33], [-82, 45], (150, 2))
    points, towns = (
        pd.DataFrame(degrees, columns=["longitude", "latitude"]),
        named_towns(in_us=True),
    )
    labels = towns["name"] + ", " + towns["state"]
    names = pd.Series(places.town_of(*degrees.T))[places.state_of(*degrees.T) != b""]
    parts = names[~names.str.contains("state line")].str.extract(r"(?:(\d+) miles \w+ of )?(.+)")
    assert 30 < parts[0].count() < len(parts) - 10
    for row, said, town in parts.itertuples():
        miles = nearest(points.loc[[row]], towns[labels == town])[0][0] / 1609.344
        assert miles < 9.4 if pd.isna(said) else round(miles) == int(said)


def test_a_district_with_its_citys_people_does_not_take_its_place_on_a_map():
    largest = distinct_towns(named_towns(in_us=True))["name"][:400].tolist()
    assert {"Memphis", "North Charleston"} <= set(largest)
    assert "New South Memphis" not in largest
