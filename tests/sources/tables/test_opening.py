"""However a table was saved, it reads as the clean one does, or says what is wrong."""

import gzip
import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest

from evsched_mpi.sources.tables import opening
from tests.sources.toy import assert_same, noted, read, refusal

CLEAN = """station_id,name,plugs,longitude,latitude,power_kw
007,Café,2,-100.05,40.1,1250.5
010,Mall,4,-100.0,40.125,
"""
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")


def frame():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"station_id": str})


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("stations.csv", CLEAN)


def workbook(stream, n_sheets=1):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for _ in range(n_sheets):
        sheet = book.create_sheet()
        sheet.append(["Our stations"])
        sheet.append(HEADER.strip().split(","))
        sheet.append([7, "Café", 2, -100.05, 40.1, 1250.5])
        sheet.append([10, "Mall", 4.0, "-100", 40.125])
        sheet["A3"].number_format = sheet["A4"].number_format = "000"
    book.save(stream)


def features():
    records = json.loads(frame().to_json(orient="records"))
    points = [{"coordinates": [r.pop("longitude"), r.pop("latitude")]} for r in records]
    return [{"properties": r, "geometry": p} for r, p in zip(records, points, strict=True)]


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ",").replace("1250", "1.250"),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "spaced thousands": CLEAN.replace("1250.5", "1\u202f250.5"),
    "units": CLEAN.replace("1250.5", "1250.5 kW"),
    "header style": " Station ID ,NAME,Plugs,Longitude,Latitude,Power (kW)\n" + FIRST + SECOND,
    "title": "Stations, as of May\n\n" + CLEAN,
    "blank rows": HEADER + "\n" + FIRST + ",,,,,\n" + SECOND + "\n\n",
    "comment": HEADER + FIRST + "# checked\n" + SECOND,
    "joined files": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "short row": HEADER + FIRST + SECOND.replace(",\n", "\n"),
    "spaces and quotes": CLEAN.replace(",Mall,", ', "Mall" , '),
    "formula ids": CLEAN.replace("007", '"=""007"""'),
    "repeated column": frame().iloc[:, [0, 1, 2, 2, 3, 4, 5]].to_csv(index=False),
    "rows reversed": HEADER + SECOND + FIRST,
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": saved(zipped),
    "xlsx": saved(workbook),
    "parquet": saved(frame().to_parquet),
    "json": frame().to_json(orient="records"),
    "json lines": frame().to_json(orient="records", lines=True),
    "geojson": json.dumps({"features": features()}),
}
FAULTY = {
    "empty": ("", "the file is empty"),
    "open quote": (CLEAN.replace("1250.5", '"1250.5'), "row 2: a quote is not closed"),
    "loose comma": (CLEAN.replace("Café", "Café, north"), "row 2: 7 cells"),
    "blank count": (
        "Title\n" + CLEAN.replace(",4,", ",,"),
        "row 4, station_id 010: plugs is missing",
    ),
    "excel error": (CLEAN.replace(",4,", ",#REF!,"), "plugs '#REF!' is not a number"),
    "infinite": (CLEAN.replace("1250.5", "inf"), "out of range"),
    "rounded id": (CLEAN.replace("007", "1.23E+11"), "scientific notation"),
    "rival columns": (CLEAN.replace("name", "plugs"), "second column of that name"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "damaged or cut short"),
    "cut xlsx": (saved(workbook)[:900], "damaged or cut short"),
    "cut parquet": (saved(frame().to_parquet)[:900], "not readable as Parquet"),
    "cut json": (frame().to_json(orient="records")[:-9], "not valid JSON"),
    "deep json": ('{"a":' + "[" * 50_000 + "]" * 50_000 + "}", "nested too deeply"),
    "two sheets": (saved(lambda stream: workbook(stream, 2)), "could each be the table"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
    "binary": (bytes(range(256)), "NUL bytes"),
    "missing": (None, "No such file or directory. Correct stations.path"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_saved_another_way_reads_the_same(tmp_path, form):
    clean = read(tmp_path, stations=CLEAN)
    assert clean.stations.station_id.tolist() == ["007", "010"]
    assert_same(read(tmp_path, stations=SAVED[form]), clean)


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, fault):
    content, cause = FAULTY[fault]
    assert cause in refusal(tmp_path, stations=content)


def test_a_guessed_code_page_is_noted_and_can_be_named(tmp_path):
    content = CLEAN.replace("Café", "Кафе").encode("cp1251")
    assert noted(read(tmp_path, stations=content), "stations.encoding")
    named = read(tmp_path, {"stations.encoding": "cp1251"}, stations=content)
    assert named.stations.name[0] == "Кафе"


def test_a_stray_byte_in_utf_8_gets_a_note(tmp_path):
    content = CLEAN.encode().replace(b"Mall", b"Mall\x96")
    assert noted(read(tmp_path, stations=content), "not clean UTF-8; read as cp1252")


def test_a_wrong_encoding_is_refused_unless_a_byte_order_mark_overrules_it(tmp_path):
    settings = {"stations.encoding": "utf-8"}
    assert "not valid utf-8" in refusal(tmp_path, settings, stations=CLEAN.encode("cp1252"))
    assert read(tmp_path, settings, stations=CLEAN.encode("utf-16")).stations.name[0] == "Café"


def test_the_size_limit_holds_for_what_a_file_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 1000)
    assert "over the limit" in refusal(tmp_path, stations=gzip.compress(b"\n" * 1001))
