"""One self-contained HTML page about stored results."""

import base64
import io
import json
import shlex
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
from PIL import Image

from ...availability import Result, compare, open_result
from ...availability.result.assumptions import assumptions, merged_stand_ins, value_text, with_slots
from ...availability.result.manifest import ScenarioRecord
from ...availability.result.written import REPORT, WrittenFiles
from ...inputs import InputError, check_output, choose, warn, write_atomically
from ...inputs.dotted import flattened
from ...inputs.errors import PathLike, warnings_given
from ...inputs.text_table import MOST_ROWS, Table
from ...inputs.words import counted, listed
from ..comparison import changed_assumptions, comparison_tables
from ..export import csv_bytes, files_behind
from ..figures.catalogue import draw
from ..figures.sizes import FigureSize
from ..figures.style import FORMATS, SCREEN_DPI, figure_image, png_bytes, render_figure
from ..tables import detail_tables, result_tables
from . import render_page
from .answer import answer
from .figures import LEADING, Planned, folder_argument, planned_figures

# The end of a report: all that a result rests on, as tables of plain text, and how to repeat it.

Row = tuple[str, ...]
Use = tuple[str, Row]
"""A scenario, and a row that holds in it."""


def setting_tables(result: Result) -> list[Table]:
    scenarios = result.record.scenarios
    screens, phases, notices, sources = [], [], [], []
    for each in scenarios:
        phases += [(each.name, (check.phase, _settings_text(check.limits))) for check in each.checks]
        screens += [(each.name, row) for row in _screen_rows(each)]
        notices += [
            (each.name, (*with_slots([outage.satellite], each), outage.start, outage.end or "further notice"))
            for outage in each.outages
        ]
        sources += [
            (source.name, source.description or "", "a pattern" if source.is_pattern else value_text(source.epoch))
            for source in each.constellations
        ]
    tables = [
        _differences(scenarios),
        _table("Constellations", ["name", "description", "epoch"], sources),
        _by_use("Screens", ["screen", "for", "settings as used"], screens, len(scenarios)),
        _by_use("Phases", ["phase", "settings"], phases, len(scenarios)),
        _by_use("Outages by notice", ["satellite", "from (UTC)", "to (UTC)"], notices, len(scenarios)),
        _failure_cases(result),
        _table("Input files", ["file", "SHA-256"], list(result.record.checksums.items())),
    ]
    return [each for each in tables if each.rows]


def repeat_commands(result: Result) -> list[tuple[str, str]]:
    """Each command with what it does."""
    record, commands = result.record, []
    if record.command:
        commands.append(("The run was made by this command. To repeat it, give it another --out.", record.command))
    if record.repeatable:
        how = "This repeats it from the stored settings. The study.json below can take the folder's place."
        if record.checksums:
            how += " Input files must be where they were."
        again = ["gnssavail", "run", folder_argument(result), "--out", "repeated", "--report"]
        commands.append((how, shlex.join(again)))
    elif not record.command:
        commands.append(("The study was given Python objects, so only the program that ran it can repeat it.", ""))
    return commands


def _differences(scenarios: Sequence[ScenarioRecord]) -> Table:
    """Each scenario's assumptions that not all the others share."""
    own = {each.name: assumptions([each], whole=True) for each in scenarios}
    shared = set.intersection(*map(set, own.values()))
    rows = [
        (name, " · ".join(f"{label}: {text}" for label, text in lines if (label, text) not in shared))
        for name, lines in own.items()
    ]
    if not any(text for _, text in rows):
        rows = []
    return _table("By scenario", ["scenario", "what sets it apart"], rows)


def _screen_rows(scenario: ScenarioRecord) -> list[Row]:
    """A screen may settle a setting differently in each phase."""
    phases: dict[tuple[str, str], list[str]] = {}
    for check in scenario.checks:
        settings = _settings_text({key: each for key, each in check.used.items() if key not in ("label", "stations")})
        phases.setdefault((check.screen, settings), []).append(check.phase)
    return [(screen, ", ".join(names), settings) for (screen, settings), names in phases.items()]


def _settings_text(settings: dict[str, Any]) -> str:
    """One that is None played no part."""
    return "; ".join(f"{key} = {value_text(each)}" for key, each in flattened(settings).items() if each is not None)


def _failure_cases(result: Result) -> Table:
    uses = []
    for scenario in result.record.scenarios:
        for state in scenario.states:
            if state.failures or state.probability is not None:
                probability = "" if state.probability is None else f"{state.probability:.6g}"
                uses.append((scenario.name, (str(state.failures), counted(state.cases, "case"), probability)))
    title = f"Failure cases, drawn with the seed {result.record.seed} where they are a sample"
    return _by_use(title, ["satellites out", "simulated", "probability"], uses, len(result.record.scenarios))


def _table(title: str, headings: list[str], rows: Sequence[Row]) -> Table:
    distinct = list(dict.fromkeys(rows))
    note = f"These are the first {MOST_ROWS} of {len(distinct):,} rows; study.json has them all."
    return Table(title, headings, distinct[:MOST_ROWS], note if len(distinct) > MOST_ROWS else "")


def _by_use(title: str, headings: list[str], uses: list[Use], scenarios: int) -> Table:
    """Distinct rows. Unless each holds in all the scenarios, a column says in which."""
    users: dict[Row, dict[str, None]] = {}
    for scenario, row in uses:
        users.setdefault(row, {})[scenario] = None
    if all(len(names) == scenarios for names in users.values()):
        return _table(title, headings, list(users))
    rows = [
        (*row, "all" if len(names) == scenarios else listed(f"“{name}”" for name in names))
        for row, names in users.items()
    ]
    return _table(title, [*headings, "scenarios"], rows)


# The page itself.


MAX_RESULTS = 20
# These keep a report small enough to mail, however large the results.
_MOST_FIGURES = 48
_FIGURE_BYTES = 5_000_000
_DOWNLOAD_BYTES = 1_200_000
_PIXELS_PER_INCH = 104
_PHONE = FigureSize(3.6, scale=0.8, asked=False)
"""At the width of a phone, its smallest text is 10 pixels high."""
_PHONE_DPI = 200
_MOST_PROCESSES = 8


def write_report(
    results: Result | PathLike | Iterable[Result | PathLike],
    out: PathLike | None = None,
    *,
    figure_format: str = "png",
    processes: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a page that gives the answer, the tables, the figures and the assumptions, and needs no other file.

    Args:
        results: Up to 20 results or their folders. Each later one is also compared with the first.
        out: The folder for `report.html` and for the figures, which go under `report/`. By default it is the first
            result's. A name that ends in `.html` gets the page alone.
        figure_format: `png`, `svg` or `pdf`, for the files under `report/`.
        processes: The most that draw figures at once. By default there is one for each core, up to 8.
        overwrite: Replace an existing page. In a folder, only files that gnssavail wrote are ever replaced.

    Returns:
        The page's path.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports import write_report
        >>> write_report(Study(grid="KJFK", phases="npa", step="1h").run(), "airport.html").name
        'airport.html'
    """
    given = results if isinstance(results, Iterable) and not isinstance(results, str) else [results]
    opened = [each if isinstance(each, Result) else open_result(each) for each in given]
    if not 0 < len(opened) <= MAX_RESULTS:
        raise InputError(f"a report takes from 1 to {MAX_RESULTS} results, not {len(opened)}", kind="too-many")
    figure_format = choose("figure format", figure_format, FORMATS)
    target = Path(out or opened[0].folder)
    is_file = target.suffix.lower() in (".html", ".htm") and not target.is_dir()
    if not is_file and target.exists() and not target.is_dir():
        raise InputError("this is a file. Give a folder, or a name that ends in .html.", target, kind="file-ending")

    if not is_file:
        WrittenFiles(target).check_free(REPORT)
    check_output(target if is_file else target / REPORT, overwrite=overwrite, inputs=files_behind(opened))
    if is_file and figure_format != "png":
        cause = "--format is not used, because a page that is written alone has no files of figures."
        warn(cause, kind="unused", subject="format")

    names = [each.name for each in opened]
    names = [f"{each.name} ({each.folder})" if names.count(each.name) > 1 else each.name for each in opened]
    sections = [_section(*each, _DOWNLOAD_BYTES // len(opened)) for each in zip(opened, names, strict=True)]
    comparisons = [
        _comparison(opened[0], each, f"From {names[0]} to {name}")
        for each, name in zip(opened[1:], names[1:], strict=True)
    ]
    loose = _draw_figures(sections, comparisons, None if is_file else figure_format, processes)
    page = render_page(
        "report.html",
        title=", ".join(dict.fromkeys(each.name for each in opened)),
        sections=sections,
        comparisons=comparisons,
        version=version("gnssavail"),
    )
    if is_file:
        return write_atomically(target, page, overwrite=overwrite)
    _write_folder(target, page, loose)
    return target / REPORT


def _write_folder(folder: Path, page: bytes, figures: dict[str, bytes]) -> None:
    """The page holds its figures too, so a file of the user's in the place of one need not stop it."""
    written = WrittenFiles(folder)
    blocked = (folder / "report").exists() and not (folder / "report").is_dir()
    free = {name: content for name, content in figures.items() if not blocked and written.is_free(name)}
    if kept := ["report"] if blocked else [name for name in figures if name not in free]:
        cause = f"gnssavail did not write {listed(kept, 3)}, or you have edited it, so it is kept as it is."
        warn(f"{cause} The page has the new figures.", folder, kind="not-ours", subject=", ".join(kept))
    written.write({REPORT: page} | free, replacing="report/")


def _section(result: Result, name: str, download_bytes: int) -> dict[str, Any]:
    downloads = {
        "summary.csv": ("text/csv", csv_bytes(result.summary)),
        "study.json": ("application/json", json.dumps(result.manifest, indent=1).encode()),
    }
    return {
        "name": name,
        "result": result,
        "answer": answer(result),
        "tables": [*result_tables(result), *detail_tables(result)],
        "figures": list(planned_figures(result)),
        "stand_ins": merged_stand_ins(result.stand_ins),
        "settings": setting_tables(result),
        "commands": repeat_commands(result),
        "downloads": {
            file: _data_url(kind, content) if len(content) < download_bytes / 2 else None
            for file, (kind, content) in downloads.items()
        },
    }


def _comparison(first: Result, second: Result, title: str) -> dict[str, Any]:
    pair = {}
    part = {"title": title, "differences": [], "tables": [], "figures": []}
    if not set(first.summary["base_scenario"]) & set(second.summary["base_scenario"]):
        pair = {"before": first.scenario_record().name, "after": second.scenario_record().name}
    with warnings_given() as remarks:
        try:
            change = compare(first, second, **pair)
        except InputError as error:
            if error.path:
                raise
            return part | {"remarks": [error.cause]}
    rows = change.weighted if len(change.weighted) else change.overall
    figures = []
    for row in rows.loc[rows["locations"] > 0][:1].to_dict("records"):
        options = {"before": row["scenario_before"], "after": row["scenario_after"], "phase": row["phase"]}
        options |= {"weighted": True} if len(change.weighted) else {}
        figures.append(
            Planned("difference-map", (first, second), options, "Where they differ. Blue is better.", LEADING)
        )
    return part | {
        "remarks": list(map(str, remarks)),
        "differences": changed_assumptions(first, second, change),
        "tables": comparison_tables(change),
        "figures": figures,
    }


def _draw_figures(
    sections: list[dict[str, Any]], comparisons: list[dict[str, Any]], file_format: str | None, processes: int | None
) -> dict[str, bytes]:
    """Replace each part's planned figures with drawn ones. Returns the files to write, by name."""
    made: dict[int, dict[str, Any]] = {}
    parts, room = [*comparisons, *sections], _FIGURE_BYTES
    ranked = sorted((each for part in parts for each in part["figures"]), key=lambda each: each.rank)[:_MOST_FIGURES]
    for planned, image in zip(ranked, _drawn_in_order(ranked, file_format, processes), strict=True):
        if room > 0:
            made[id(planned)] = image | {"planned": planned}
            room -= len(image["wide"]["src"]) + len(image["narrow"]["src"])
    for part in parts:
        drawn = [made[id(each)] for each in part["figures"] if id(each) in made]
        part["left_out"] = len(part["figures"]) - len(drawn)
        part["leading"] = [each for each in drawn if each["planned"].rank == LEADING]
        part["figures"] = [each for each in drawn if each["planned"].rank != LEADING]
    in_page_order = [
        *(each for part in (*sections, *comparisons) for each in part["leading"]),
        *(each for part in sections for each in part["figures"]),
    ]
    files = {}
    for number, each in enumerate(in_page_order, 1):
        each["number"] = number
        files[f"report/figure-{number:02}-{each['planned'].kind}.{file_format}"] = each["file"]
    return files


def _drawn_in_order(figures: list[Planned], file_format: str | None, processes: int | None) -> Any:
    """Matplotlib holds Python's lock, so threads would gain nothing.

    A new process spends as long on its imports as on three figures, so by default it gets five or more.
    """
    count = processes or min(joblib.cpu_count(), _MOST_PROCESSES, len(figures) // 5)
    count = max(min(count, len(figures) // 2), 1)
    return joblib.Parallel(count)(joblib.delayed(_drawn)(each, file_format) for each in figures)


def _drawn(planned: Planned, file_format: str | None) -> dict[str, Any]:
    """A figure is drawn twice, because one that is shrunk to the width of a phone cannot be read."""
    wide: Any = draw(planned.kind, planned.results, **planned.options)
    narrow: Any = draw(planned.kind, planned.results, **planned.options, size=_PHONE)
    image, content = figure_image(wide, SCREEN_DPI), None
    if file_format == "png":
        content = png_bytes(image, SCREEN_DPI)
    elif file_format:
        content = render_figure(wide, file_format)
    return {
        "wide": _picture(image, SCREEN_DPI),
        "narrow": _picture(figure_image(narrow, _PHONE_DPI), _PHONE_DPI),
        "alt": wide.caption,
        "file": content,
    }


def _picture(image: Image.Image, dpi: int) -> dict[str, Any]:
    content = io.BytesIO()
    # With a palette the image is a third of the size.
    image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(content, "png")
    width, height = (round(each / dpi * _PIXELS_PER_INCH) for each in image.size)
    return {"src": _data_url("image/png", content.getvalue()), "width": width, "height": height}


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
