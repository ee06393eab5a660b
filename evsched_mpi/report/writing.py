"""From result files to one page, and to figure files."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

import h5py

from evsched_mpi.report.figures.counts import draw_ratios, draw_scatter
from evsched_mpi.report.figures.gallery import IMAGE_FORMATS, Gallery
from evsched_mpi.report.geography import read_geography
from evsched_mpi.report.page import runs_page, sweep_page
from evsched_mpi.report.run import names_of, read_run
from evsched_mpi.report.stations import read_stations
from evsched_mpi.results.reader import Result
from evsched_mpi.results.summary_text import caveats
from evsched_mpi.studies.comparing.text import Findings, write_changes
from evsched_mpi.studies.counts import BesideCounts
from evsched_mpi.studies.sweeps.file import is_sweep, read_sweep
from evsched_mpi.support.errors import InputError
from evsched_mpi.support.files import check_writable, published
from evsched_mpi.support.text import write_csv

MAX_RESULTS = 12

PathLike = str | os.PathLike[str]


def write_report(
    paths: PathLike | Result | Iterable[PathLike | Result],
    output: PathLike | None = None,
    figures: PathLike | None = None,
    image_format: str = "png",
) -> list[Path]:
    """Report on one result, compare several, or chart a sweep. By default, beside the first.

    With `figures`, each figure is also saved in that folder. Returns the saved figures' paths.
    """
    results = _listed(paths)
    named = [each.path if isinstance(each, Result) else each for each in results]
    files = [each.locate() if isinstance(each, Result) else each for each in results]
    output = named[0].parent / f"{named[0].stem}.html" if output is None else Path(output)
    folder = None if figures is None else Path(figures)
    _check_request(files, output, image_format)
    if folder:
        check_writable(folder / f"map.{image_format}", files)

    gallery = Gallery(image_format if folder else None)
    if is_sweep(files[0]):
        page = sweep_page(read_sweep(files[0]), names_of(named)[0], gallery)
    else:
        page = runs_page(list(map(read_run, files, names_of(named))), gallery)

    images = {folder / name: image for name, image in gallery.files.items()} if folder else {}
    _write_all(images | {output: page.encode("utf-8", "replace")}, files)
    return list(images)


def write_counts(
    found: BesideCounts, file: h5py.File, folder: Path, inputs: list[Path]
) -> list[Path]:
    """The table, the scatter plot and the map of `evsched counts`."""
    check_writable(table := folder / "counts.csv", inputs)
    gallery, summary = Gallery("png"), json.loads(file.attrs["summary"])
    geography = read_geography(file, read_stations(file["stations"]), {})
    gallery.save("scatter", caveats([summary]), draw_scatter, found.table)
    gallery.save("map", caveats([summary]), draw_ratios, found.table, geography)
    images = {folder / name: image for name, image in gallery.files.items()}
    _write_all(images, inputs)
    write_csv(found.table.assign(synthetic_inputs=" ".join(summary["synthetic_inputs"])), table)
    return [table, *images]


def write_findings(findings: Findings, folder: Path) -> None:
    """A study's report and table of changes, beside its before.h5 and after.h5."""
    write_changes(findings.comparison, folder / "changes.csv")
    rule = findings.comparison.rule
    runs = [read_run(folder / f"{name}.h5", name, rule) for name in ("before", "after")]
    with published(folder / "report.html") as scratch:
        scratch.write_bytes(runs_page(runs, Gallery(None), findings).encode("utf-8", "replace"))


def _write_all(contents: dict[Path, bytes], inputs: list[Path]) -> None:
    for path in contents:
        check_writable(path, inputs)
    for path, content in contents.items():
        with published(path) as scratch:
            scratch.write_bytes(content)


def _listed(given: object) -> list[Path | Result]:
    results = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(results) <= MAX_RESULTS:
        raise InputError(
            f"A report takes 1 to {MAX_RESULTS} results, and got {len(results)}. "
            "To compare many runs, use `evsched sweep`."
        )
    return list(map(_result_or_path, results))


def _result_or_path(given: object) -> Path | Result:
    if not isinstance(given, str | os.PathLike | Result):
        raise InputError(f"A report takes results or their paths, not {type(given).__name__}.")
    return given if isinstance(given, Result) else Path(given)


def _check_request(files: list[Path], output: Path, image_format: str) -> None:
    if image_format not in IMAGE_FORMATS:
        raise InputError(f"Figures cannot be saved as {image_format}. Choose png, svg or pdf.")
    if len(files) > 1 and (sweep := next(filter(is_sweep, files), None)):
        raise InputError(f"{sweep}: a sweep has a report of its own. Give this file alone.")
    check_writable(output, files)
    if h5py.is_hdf5(output):
        raise InputError(f"{output}: the report would overwrite an HDF5 file. Name an .html file.")
