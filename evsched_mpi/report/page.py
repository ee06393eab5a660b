"""Fills the templates in assets/. Jinja escapes every value."""

from collections.abc import Iterator, Sequence
from typing import Any

import jinja2

from evsched_mpi import __version__, places
from evsched_mpi.model.units import METRES_PER_MILE
from evsched_mpi.report import sentences
from evsched_mpi.report.abbreviations import used_in
from evsched_mpi.report.comparison import changes
from evsched_mpi.report.figures import charts, curves
from evsched_mpi.report.figures.gallery import Gallery
from evsched_mpi.report.figures.map import draw_map, draw_plugs
from evsched_mpi.report.geography import COLOURS, SHORTFALLS, STATION_CLASSES
from evsched_mpi.report.headlines import headlines
from evsched_mpi.report.map_data import pack_maps
from evsched_mpi.report.opening import MOST_CANDIDATES, opening_of
from evsched_mpi.report.run import Run, listed_gaps, without_folders
from evsched_mpi.report.states import states_table
from evsched_mpi.results.summary_text import caveats, summary_rows
from evsched_mpi.scenario.loading import dotted, shown
from evsched_mpi.studies.comparing import text
from evsched_mpi.studies.comparing.text import Findings
from evsched_mpi.studies.gaps.rule import NEVI, trip_miles_note
from evsched_mpi.studies.siting import ledger
from evsched_mpi.studies.sweeps.file import SweepResult, sweep_caveats
from evsched_mpi.support.files import package_file
from evsched_mpi.support.wording import dollars, duration


def runs_page(runs: Sequence[Run], gallery: Gallery, findings: Findings | None = None) -> str:
    summaries, is_comparison = [run.summary for run in runs], len(runs) > 1
    if is_comparison:
        gallery.save("comparison", caveats(summaries), charts.draw_comparison, runs)
    prefixes = [f"{number}-{run.name}-" * is_comparison for number, run in enumerate(runs, 1)]
    opening = opening_of(runs, findings)
    maps = pack_maps([run.geography for run in runs]) | {
        "marks": opening.marked[["x", "y", "label", "row", "text"]].to_dict("records"),
        "losers": opening.losers,
        "opensOnLast": bool(findings or opening.n_marked),
        "states": [run.scenario.get("study_area", {}).get("states", []) for run in runs],
    }
    return _render(
        "runs.html",
        ledger=opening.ledger,
        title=opening.title,
        opening=opening,
        findings=findings,
        caveats=list(_caveats(runs)),
        runs=runs,
        figures=[_figures(*each, gallery) for each in zip(runs, prefixes, strict=True)],
        changes=list(changes(runs)) if is_comparison else [],
        text=text,
        lines=ledger,
        most_candidates=MOST_CANDIDATES,
        trip_miles_note=trip_miles_note,
        nevi=NEVI,
        summary_rows=[(label, [*map(cell, summaries)]) for label, cell in summary_rows(summaries)],
        settings=_settings([run.scenario for run in runs]),
        maps=maps,
        leaflet={kind: _leaflet(kind) for kind in ("css", "js")},
        headlines=headlines,
        listed_gaps=listed_gaps,
        states_table=states_table,
        station_classes=STATION_CLASSES,
        shortfalls=SHORTFALLS,
        colours=COLOURS,
        places_credit=places.CREDIT,
    )


def sweep_page(sweep: SweepResult, name: str, gallery: Gallery) -> str:
    notes, metrics = sweep_caveats(sweep), curves.metrics_of(sweep)
    ranges = curves.sensitivity_ranges(sweep.levels)
    parameters = [
        (key, levels, gallery.add(f"{number}-{key}", notes, curves.draw_curves, levels, metrics))
        for number, (key, levels) in enumerate(sweep.levels.groupby("parameter", sort=False), 1)
    ]
    return _render(
        "sweep.html",
        title=name,
        caveats=notes,
        sweep=sweep,
        ranges=ranges,
        ranges_figure=len(ranges) and gallery.add("sensitivity", notes, curves.draw_ranges, ranges),
        parameters=parameters,
        metrics=metrics,
        settings=_settings([without_folders(sweep.scenario)]),
    )


def _caveats(runs: Sequence[Run]) -> Iterator[str]:
    """Each once, with the runs' names unless it holds for all."""
    names: dict[str, list[str]] = {}
    for run in runs:
        for caveat in caveats([run.summary]):
            names.setdefault(caveat, []).append(run.name)
    for caveat, named in names.items():
        yield caveat if len(named) == len(runs) else f"{', '.join(named)}: {caveat}"


def _figures(run: Run, prefix: str, gallery: Gallery) -> dict[str, str]:
    """The figures that have something to show, by name."""
    trips, notes, has_stops = run.trips, list(caveats([run.summary])), run.trips.overall["planned"]
    wanted: list[tuple[Any, ...]] = [
        ("outcomes", len(trips.by_length), charts.draw_outcomes, trips),
        ("hourly-load", len(run.worst_load), charts.draw_hourly_load, run.worst_load),
        ("savings-by-tier", has_stops, charts.draw_tiers, run.summary),
        ("cost-gap", has_stops, charts.draw_cost_gap, trips.gap_usd),
        ("savings-by-length", has_stops, charts.draw_bands, trips.by_length, "Trip length (miles)"),
        ("savings-by-range", has_stops, charts.draw_bands, trips.by_range, "Vehicle range (miles)"),
        ("convergence", run.summary["rounds"], charts.draw_convergence, run),
    ]
    gallery.save(f"{prefix}map", notes, draw_map, run.geography)
    if len(run.geography.stations):
        gallery.save(f"{prefix}stations-by-plugs", notes, draw_plugs, run.geography)
    if trips.by_state["planned"].any():
        gallery.save(f"{prefix}savings-by-state", notes, charts.draw_states, trips.by_state)
    return {
        name: gallery.add(prefix + name, notes, *drawing)
        for name, has_data, *drawing in wanted
        if has_data
    }


def _leaflet(kind: str) -> str:
    code = package_file("xstatic-leaflet", f"xstatic/pkg/leaflet/data/leaflet.{kind}").decode()
    return code.partition("//# sourceMappingURL")[0]


def _settings(scenarios: Sequence[dict[str, Any]]) -> list[tuple[str, list[str]]]:
    """Every dotted key, with its value in each scenario."""
    flat = list(map(dotted, scenarios))
    keys = dict.fromkeys(key for each in flat for key in each if key != "output")
    return [(key, [shown(each.get(key)) for each in flat]) for key in keys]


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        dollars=dollars, duration=duration, percent=sentences.percent, counted=sentences.count
    )
    environment.filters.update(thousands=sentences.thousands)
    environment.filters["miles"] = lambda length_m: sentences.thousands(length_m / METRES_PER_MILE)
    environment.globals.update(say=sentences, version=__version__)
    page = environment.get_template(template)
    return page.render(values, abbreviations=used_in(page.render(values, abbreviations={})))
