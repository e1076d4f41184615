"""What a result rests on, from its study.json, as tables of plain text."""

import json
import shlex
from typing import Any

from ...availability import Result
from ...inputs.dotted import flattened
from ...inputs.text_table import MOST_ROWS, Table
from ...inputs.words import listed
from ..figures.spans import is_pattern
from ..series import span_text, state_model_text
from .figures import folder_argument


def assumption_tables(result: Result) -> list[Table]:
    scenarios = result.manifest["scenarios"]
    described = [_scenario(each) for each in scenarios]
    keys = list(dict.fromkeys(key for each in described for key in each))
    differing = [key for key in keys if len({each.get(key) for each in described}) > 1]
    common = [[key, described[0][key]] for key in keys if key not in differing]
    if any(state["cases"] > 1 for each in scenarios for state in each["states"]):
        common.append(["Seed, for sampled cases", str(result.manifest["seed"])])
    own = [[s["name"], *(d.get(key, "none") for key in differing)] for s, d in zip(scenarios, described, strict=True)]
    checks = [(each["name"], check) for each in scenarios for check in each["checks"]]
    screens = [
        (name, [each["screen"], _text({k: v for k, v in each["settings"].items() if k != "label"})])
        for name, each in checks
    ]
    limits = ("hal_m", "val_m", "baro_sigma_m")
    phases = [(name, [each["phase"], *(_text(each["limits"].get(key)) for key in limits)]) for name, each in checks]
    sources = [
        [source["name"], source["description"] or "", "a pattern" if source["is_pattern"] else _text(source["epoch"])]
        for each in scenarios
        for source in each["constellations"]
    ]
    notices = [
        (each["name"], [_text(outage.get("satellite")), _text(outage.get("start")), outage.get("end") or "open"])
        for each in scenarios
        for outage in each["outages"]
    ]
    limit_names = ["Horizontal limit (m)", "Vertical limit (m)", "Altimeter sigma (m)"]
    tables = [
        _table("All scenarios" if len(scenarios) > 1 else "The scenario", ["Setting", "Value"], common),
        _table("By scenario", ["Scenario", *differing], own if differing else []),
        _table("Constellations", ["Name", "Description", "Epoch"], sources),
        _by_use("Screens", ["Screen", "Settings"], screens),
        _by_use("Phases", ["Phase", *limit_names], phases),
        _by_use("Outages by notice", ["Satellite", "From (UTC)", "To (UTC)"], notices, len(scenarios)),
        _table(
            "Input files", ["File", "SHA-256"], [[*map(str, each)] for each in result.manifest["checksums"].items()]
        ),
    ]
    return [each for each in tables if each.rows]


def repeat_commands(result: Result) -> list[tuple[str, str]]:
    """Each command with what it does."""
    commands = []
    if typed := result.manifest["command"]:
        commands.append(("The run was made by this command. To repeat it, give it another --out.", typed))
    if result.manifest["repeatable"]:
        again = shlex.join(["gnssavail", "run", folder_argument(result), "--out", "repeated", "--report"])
        how = "This repeats it from the stored settings. The study.json below can take the folder's place."
        commands.append((how + " Input files must be where they were." * bool(result.manifest["checksums"]), again))
    elif not typed:
        commands.append(("The study was given Python objects, so only the program that ran it can repeat it.", ""))
    return commands


def _scenario(scenario: dict[str, Any]) -> dict[str, str]:
    described = {
        "Constellations": " + ".join(each["name"] for each in scenario["constellations"]),
        "Satellites": str(len(scenario["satellites"])),
        "Out of service": ", ".join(scenario["without"]) or "none",
        "Grid": f"{scenario['grid']} ({scenario['locations']:,} location{'s' * (scenario['locations'] > 1)})",
        "Start": "any: a pattern's elements hold at the start" if is_pattern(scenario) else scenario["start"],
        "Duration": span_text(scenario["duration_s"]),
        "Step": span_text(scenario["step_s"]),
        "Elevation mask": f"{scenario['mask_deg']:g}°",
        "Receiver clocks": scenario["clocks"],
    }
    if scenario.get("resolved"):
        described["Outages timed to"] = described.pop("Step")
    if systems := scenario.get("systems"):
        described["Systems tracked"] = ", ".join(systems)
    if masks_deg := scenario.get("site_masks_deg"):
        described["Sites' own masks"] = listed([f"{name} {each:g}°" for name, each in masks_deg.items()], 20)
    if horizons := scenario.get("horizons"):
        peaks = (
            f"up to {max(each['el_deg']):.1f}° at {listed(each['locations'] or ['every location'], 3)}"
            for each in horizons
        )
        described["Horizons"] = listed(peaks, 20)
    if model := state_model_text(scenario):
        described["State model"] = model
    if any(each["failures"] or each["probability"] is not None for each in scenario["states"]):
        described["States"] = "; ".join(
            f"{each['failures']} out: {each['cases']:,} case{'s' * (each['cases'] != 1)}"
            + ("" if each["probability"] is None else f", probability {each['probability']:.6g}")
            for each in scenario["states"]
        )
    return described


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_text(each)}" for key, each in flattened(value).items())
    if isinstance(value, float):
        return f"{value:.8g}"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _table(title: str, headings: list[str], rows: list[list[str]]) -> Table:
    distinct = [list(each) for each in dict.fromkeys(map(tuple, rows))]
    note = f"These are the first {MOST_ROWS} of {len(distinct):,} rows; study.json has them all."
    return Table(title, headings, distinct[:MOST_ROWS], note if len(distinct) > MOST_ROWS else "")


def _by_use(title: str, headings: list[str], uses: list[tuple[str, list[str]]], scenarios: int = 0) -> Table:
    """Distinct rows. The scenarios of each are named if one name has two rows, or if not all `scenarios` share it."""
    users: dict[tuple[str, ...], dict[str, None]] = {}
    for scenario, row in uses:
        users.setdefault(tuple(row), {})[scenario] = None
    plain = all(len(each) == scenarios for each in users.values()) if scenarios else None
    if plain or (plain is None and len({row[0] for row in users}) == len(users)):
        return _table(title, headings, [list(row) for row in users])
    rows = [
        [*row, "; ".join(list(names)[:12]) + f"; and {len(names) - 12:,} more" * (len(names) > 12)]
        for row, names in users.items()
    ]
    return _table(title, [*headings, "Scenarios"], rows)
