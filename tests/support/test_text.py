import numpy as np
import pytest

from evsched_mpi.support.text import decoded

WESTERN = list("éñßÉ–\u2019“”€°½®\xa0¿«» ab1,;\n")
FORMS = [
    *(("utf-8", mark) for mark in ("", "\ufeff")),
    *(
        (f"utf-{n}-{end}", mark)
        for n in (16, 32)
        for end in ("le", "be")
        for mark in ("", "\ufeff")
    ),
]


@pytest.mark.parametrize(("encoding", "mark"), FORMS)
def test_unicode_is_read_exactly_however_odd_the_text(encoding, mark):
    random = np.random.default_rng(1)
    for length in range(60):
        text = "id,name\n" + "".join(random.choice([*WESTERN, *"東К🚗\u202f"], length))
        assert decoded((mark + text).encode(encoding)) == (text, None)


def test_windows_1252_is_read_exactly_and_named():
    random = np.random.default_rng(2)
    for length in range(200):
        text = "id,Café " + "".join(random.choice(WESTERN, length))
        assert decoded(text.encode("cp1252")) == (text, "cp1252")


def test_nothing_is_no_text():
    assert decoded(b"") == decoded("\ufeff".encode()) == ("", None)
