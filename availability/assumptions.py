"""What a run assumed, in a few lines. They are made from study.json, so older results have them too."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import Any

from ..almanacs.names import SYSTEMS
from ..inputs import format_duration
from ..inputs.words import counted, listed

Scenario = Mapping[str, Any]

_MOST_VARIANTS, _MOST_AIRPORTS = 4, 40


def assumptions(manifest: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a text for each line. Where scenarios differ, the label comes once for each variant."""
    lines = []
    for label, describe, most in _TOPICS:
        texts = list(dict.fromkeys(text for each in manifest["scenarios"] for text in describe(each)))
        if len(texts) > most + 1:
            texts[most:] = [f"and {len(texts) - most:,} more, which study.json lists"]
        lines += [(label, text) for text in texts]
    return lines


def _satellites(scenario: Scenario) -> list[str]:
    serving = scenario.get("in_service", scenario["satellites"])
    counts = Counter(name[0] for name in serving)
    text = " + ".join(f"{counts[letter]} {name}" for letter, name in SYSTEMS.items() if counts[letter]) or "none"
    text += f" from {listed(map(_source, scenario['constellations']), 4)}"
    if scenario["without"]:
        text += f"; without {listed(scenario['without'])}"
    if idle := [name for name in scenario["satellites"] if name not in serving]:
        text += f"; not usable: {listed(idle, 6)}"
    if scenario.get("systems"):
        text += f"; the receiver tracks only {', '.join(scenario['systems'])}"
    return [text]


def _source(source: Mapping[str, Any]) -> str:
    name = PurePath(source["name"]).name
    if source["is_pattern"]:
        return f"{name} (a pattern)"
    return f"{name} (of {source['epoch'][:10]})" if source["epoch"] else name


def _notices(scenario: Scenario) -> list[str]:
    out = dict.fromkeys(each["satellite"] for each in scenario["outages"])
    effect = f"{listed(out)} out for some or all of the window" if out else "none takes a satellite out in the window"
    if files := scenario.get("notices"):
        return [f"{listed(map(_notice_file, files), 3)}; {effect}"]
    if out:
        return [effect]
    real = any(each["epoch"] for each in scenario["constellations"])
    return ["none given, so planned outages of satellites are not included"] * real


def _notice_file(file: Mapping[str, Any]) -> str:
    age = "undated"
    if (days := file["age_days"]) is not None:
        side = "before" if days >= 0 else "after"
        age = f"of {file['issued'][:10]}, {counted(round(abs(days)), 'day')} {side} the start"
    return f"{PurePath(file['file']).name} ({counted(file['count'], 'notice')}, {age})"


def _grid(scenario: Scenario) -> list[str]:
    return [f"{scenario['grid']}, {counted(scenario['locations'], 'location')}"]


def _window(scenario: Scenario) -> list[str]:
    duration, step = (format_duration(scenario[key]) for key in ("duration_s", "step_s"))
    if scenario["duration_s"] < 60:
        duration = counted(scenario["duration_s"], "second")
    dated = scenario["outages"] or not all(each["is_pattern"] for each in scenario["constellations"])
    dated = dated or any(each["settings"].get("messages") for each in scenario["checks"])
    timing = f"with outages timed to {step}" if scenario.get("resolved") else f"sampled every {step}"
    return [f"{duration} from {scenario['start']}, {timing}" if dated else f"{duration}, {timing}"]


def _mask(scenario: Scenario) -> list[str]:
    text = f"{scenario['mask_deg']:g}° of elevation"
    if masks := scenario.get("site_masks_deg"):
        text += f"; the site's own higher mask at {counted(len(masks), 'location')}"
    if horizons := scenario.get("horizons"):
        sites = sum(len(each["locations"] or ()) for each in horizons)
        text += f"; a terrain horizon at {counted(sites, 'location') if sites else 'every location'}"
    return [text]


def _screens(scenario: Scenario) -> Iterable[str]:
    phases: dict[tuple[str, ...], list[str]] = {}
    for check in scenario["checks"]:
        aid = {True: "with the altimeter", False: "no altimeter"}.get(check["settings"].get("baro"), "")
        phases.setdefault((check["screen"], aid), []).append(check["phase"])
    return (f"{screen} for {', '.join(names)}" + f"; {aid}" * bool(aid) for (screen, aid), names in phases.items())


def _errors(scenario: Scenario) -> Iterable[str]:
    return (f"{each['screen']}: {each['error_model']}" for each in scenario["checks"] if each.get("error_model"))


_TOPICS: tuple[tuple[str, Callable[[Scenario], Iterable[str]], int], ...] = (
    ("Satellites", _satellites, _MOST_VARIANTS),
    ("Notices", _notices, _MOST_VARIANTS),
    ("Grid", _grid, _MOST_VARIANTS),
    ("Airport", lambda scenario: scenario.get("airports", ()), _MOST_AIRPORTS),
    ("Window", _window, _MOST_VARIANTS),
    ("Mask", _mask, _MOST_VARIANTS),
    ("Screen", _screens, 16),
    ("Error model", _errors, 16),
)
