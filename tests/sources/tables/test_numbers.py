import numpy as np
import pyarrow as pa
import pytest

from evsched_mpi.sources.tables.numbers import parse_numbers
from tests.sources.toy import read, refusal


def flows(delimiter, *volumes):
    rows = [("o_node_id", "d_node_id", "volume"), *((1, i + 1, v) for i, v in enumerate(volumes))]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("decimal", "marks"), [("point", ",."), ("point", "'."), ("comma", ".,"), ("comma", " ,")]
)
def test_formatted_numbers_read_back_exactly(decimal, marks):
    random = np.random.default_rng(1)
    values = (random.normal(size=500) * 10.0 ** random.integers(-3, 12, 500)).tolist()
    texts = [f"{value:,}".translate(str.maketrans(",.", marks)) for value in values]
    assert parse_numbers(pa.array(texts), decimal).tolist() == values


@pytest.mark.parametrize("text", ["1,23", "1,2345", "0,123", "1.2.3", "12 34", "1_000", "0x10", ""])
def test_near_numbers_are_not_numbers(text):
    assert np.isnan(parse_numbers(pa.array([text]), "point")).all()


@pytest.mark.parametrize(
    ("table", "volumes"),
    [
        (flows(",", "1.234"), [1.234]),
        (flows(";", "1.234", "0.5"), [1.234, 0.5]),
        (flows(";", "1.234", "0,5"), [1234, 0.5]),
        (flows(";", "1,234", "1,000,000"), [1234, 1e6]),
        (flows(";", "1,234", "12,5"), [1.234, 12.5]),
    ],
)
def test_other_values_settle_what_a_mark_means(tmp_path, table, volumes):
    assert read(tmp_path, demand=table).demand.volume.tolist() == volumes


@pytest.mark.parametrize("table", [flows(";", "1,234", 5), flows(",", '"1,234"', 5)])
def test_an_ambiguous_mark_needs_the_setting(tmp_path, table):
    assert "Set demand.decimal" in refusal(tmp_path, demand=table)
    assert read(tmp_path, {"demand.decimal": "comma"}, demand=table).demand.volume[0] == 1.234
    assert read(tmp_path, {"demand.decimal": "point"}, demand=table).demand.volume[0] == 1234


def test_mixed_conventions_are_refused(tmp_path):
    assert "is not a number" in refusal(tmp_path, demand=flows(";", "1.5", "2,5"))
