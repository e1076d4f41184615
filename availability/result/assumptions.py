"""What a study or a prediction assumed, in a few lines. The terminal and every page show these same words."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from ...almanacs.names import SYSTEMS
from ...inputs import format_duration, parse_time
from ...inputs.words import counted, listed
from .manifest import CheckRecord, NoticeFileRecord, RunRecord, ScenarioRecord, SceneRecord, SourceRecord

Line = tuple[str, str]
"""A label and a text."""
_Fact = str | tuple[str, str]
"""A text, or the name of a screen or phase and a text about it."""

_LONGEST_VALUE = 60
_SHOWN_NOWHERE_ELSE = ("receiver", "l5", "signals_file", "max_cases", "seed", "required_availability")
"""The study's settings that leave no trace in the other lines."""
_ALERT_LIMITS = {"hpl": "HAL", "lpl": "LAL", "vpl": "VAL"}
_LEVEL_NAMES = {
    "subset_arp": "worst subset's ARP",
    "sigma_acc": "accuracy sigma",
    "sigma_v0": "fault-free vertical sigma",
}


def assumptions(scenes: Sequence[SceneRecord], *, whole: bool = False) -> list[Line]:
    """Where the scenes differ, a label comes once for each variant. Unless `whole`, only the first few are given."""
    lines = []
    for label, describe, most in _TOPICS:
        texts = _said_once(fact for each in scenes for fact in describe(each))
        if len(texts) > most + 1 and not whole:
            texts[most:] = [f"and {len(texts) - most:,} more"]
        lines += [(label, text) for text in texts]
    return lines


def study_assumptions(record: RunRecord) -> list[Line]:
    """Those of the scenarios, and then what the study or one of its scenarios stated besides."""
    lines = assumptions(record.scenarios)
    stated = [("study", record.settings), *((each["name"], each) for each in record.settings.get("scenarios", ()))]
    for owner, settings in stated:
        if own := [f"{key} = {_cut(value_text(settings[key]))}" for key in _SHOWN_NOWHERE_ELSE if key in settings]:
            lines.append(("Not default", f"{owner}: {', '.join(own)}"))
    return lines


def merged_stand_ins(stand_ins: Iterable[str]) -> list[str]:
    """Each fact once. Sentences that differ only in the screen's name before their colon become one."""
    matches = ((line, re.fullmatch(r"([a-z][\w.-]*): (.*)", line, re.DOTALL)) for line in stand_ins)
    return _said_once((named[1], named[2]) if named else line for line, named in matches)


def _said_once(facts: Iterable[_Fact]) -> list[str]:
    """Each text once, after the names of all that it is about."""
    about: dict[str, dict[str, None]] = {}
    for fact in facts:
        if isinstance(fact, str):
            about.setdefault(fact, {})
        else:
            about.setdefault(fact[1], {})[fact[0]] = None
    return [f"{', '.join(names)}: {text}" if names else text for text, names in about.items()]


def with_slots(names: Iterable[str], scene: SceneRecord) -> list[str]:
    """Satellites by name and slot, such as `G06 (B2)`, whichever of the two is given."""
    by_slot = {slot: name for name, slot in scene.slots.items()}
    proper = (each if each in scene.slots else by_slot.get(each, each) for each in names)
    return [f"{name} ({scene.slots[name]})" if name in scene.slots else name for name in proper]


def source_name(name: str) -> str:
    """A file's name without its folder. A built-in's parameters, as in `walker:24/6/1:55:20200`, are no path."""
    return name if re.match(r"[a-z][\w-]+:", name, re.IGNORECASE) else PurePath(name).name


def level_name(column: str) -> str:
    """Such as `VPL` for `vpl_m`."""
    stem = column.removesuffix("_m")
    head, *rest = stem.split("_")
    is_abbreviation = len(head) <= 4
    return _LEVEL_NAMES.get(stem, " ".join([head.upper() if is_abbreviation else head, *rest]))


def level_text(column: str, value: float, digits: int = 6) -> str:
    """A level's value with its unit."""
    number = f"{float(f'{value:.{digits}g}'):,.12g}"
    return f"{number} m" if column.endswith("_m") else number


def value_text(value: Any) -> str:
    """A setting's value, much as it would be typed."""
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.8g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _satellites(scene: SceneRecord) -> Iterator[str]:
    counts = Counter(name[0] for name in scene.in_service)
    systems = " + ".join(f"{counts[letter]} {name}" for letter, name in SYSTEMS.items() if counts[letter])
    sources = listed((_source(each, scene) for each in scene.constellations), 4)
    parts = [f"{systems or 'none'} from {sources}"]
    if scene.without:
        parts.append(f"without {listed(with_slots(scene.without, scene))}")
    serving = set(scene.in_service)
    if idle := [name for name in scene.satellites if name not in serving]:
        parts.append(f"not usable: {listed(with_slots(idle, scene), 6)}")
    if scene.systems:
        parts.append(f"the receiver tracks only {', '.join(scene.systems)}")
    if len(counts.keys() - {"S"}) > 1:
        parts.append("one clock for all systems" if scene.clocks == "shared" else "a clock for each system")
    yield "; ".join(parts)


def _source(source: SourceRecord, scene: SceneRecord) -> str:
    name = source_name(source.name)
    if source.is_pattern:
        return f"{name} (a pattern)"
    return f"{name} ({_dated(source.epoch, scene)})" if source.epoch else name


def _dated(time: str, scene: SceneRecord) -> str:
    days = round((parse_time(scene.start) - parse_time(time)).total_seconds() / 86_400)
    if not days:
        return f"of {time[:10]}"
    side = "before" if days > 0 else "after"
    return f"of {time[:10]}, {counted(abs(days), 'day')} {side} the start"


def _notices(scene: SceneRecord) -> Iterator[str]:
    out = with_slots(dict.fromkeys(each.satellite for each in scene.outages), scene)
    effect = f"{listed(out)} out for some or all of the window" if out else "none takes a satellite out in the window"
    if scene.notices:
        yield f"{listed((_notice_file(each, scene) for each in scene.notices), 3)}; {effect}"
    elif out:
        yield effect
    elif any(each.epoch for each in scene.constellations):
        yield "none given, so planned outages of satellites are not included"


def _notice_file(file: NoticeFileRecord, scene: SceneRecord) -> str:
    age = _dated(file.issued, scene) if file.issued else "undated"
    return f"{PurePath(file.file).name} ({counted(file.count, 'notice')}, {age})"


def _grid(scene: SceneRecord) -> Iterator[str]:
    if isinstance(scene, ScenarioRecord):
        yield f"{scene.grid}, {counted(scene.locations, 'location')}"


def _window(scene: SceneRecord) -> Iterator[str]:
    if not isinstance(scene, ScenarioRecord):
        return
    span = counted(scene.duration_s, "second") if scene.duration_s < 60 else format_duration(scene.duration_s)
    is_real = not all(each.is_pattern for each in scene.constellations)
    if is_real or scene.outages or any(each.settings.get("messages") for each in scene.checks):
        span += f" from {scene.start}"
    step = format_duration(scene.step_s)
    timing = f"with outages timed to {step}" if scene.resolved else f"sampled every {step}"
    yield "; ".join(filter(None, [f"{span}, {timing}", scene.why_sampled]))


def _mask(scene: SceneRecord) -> Iterator[str]:
    parts = [f"{scene.mask_deg:g}° of elevation"]
    parts += [f"{mask_deg:g}° for {SYSTEMS[letter]}" for letter, mask_deg in scene.masks_deg.items()]
    if own := [f"{name} {mask_deg:g}°" for name, mask_deg in scene.site_masks_deg.items()]:
        parts.append(f"the site's own higher mask at {listed(own, 4)}")
    yield "; ".join(parts)


def _horizons(scene: SceneRecord) -> Iterator[str]:
    for each in scene.horizons:
        where = listed(each.locations or ["every location"], 4)
        source = f", from {PurePath(each.source).name}" if each.source else ""
        yield f"terrain up to {max(each.el_deg):.1f}° at {where}{source}"


def _screens(scene: SceneRecord) -> Iterator[str]:
    phases: dict[tuple[str, ...], list[str]] = {}
    for check in scene.checks:
        remarks = []
        if "baro" in check.used:
            remarks.append("with the altimeter" if check.used["baro"] else "no altimeter")
        if check.left_out:
            remarks.append(f"it does not use {_by_system(check.left_out, scene)}")
        phases.setdefault((check.screen, *remarks), []).append(check.phase)
    for (screen, *remarks), names in phases.items():
        yield "; ".join([f"{screen} for {', '.join(names)}", *remarks])


def _by_system(names: Sequence[str], scene: SceneRecord) -> str:
    """Satellites, with a system's name in place of all of its own."""
    others = {name[0] for name in scene.in_service if name not in names}
    whole = [SYSTEMS[letter] for letter in dict.fromkeys(name[0] for name in names) if letter not in others]
    return listed([*whole, *with_slots((name for name in names if name[0] in others), scene)], 6)


def _limits(scene: SceneRecord) -> Iterator[str]:
    """A screen is named only where the screens hold one phase to different limits."""
    variants: dict[str, dict[str, list[str]]] = {}
    for check in scene.checks:
        if text := _check_limits(check):
            variants.setdefault(check.phase, {}).setdefault(text, []).append(check.screen)
    shared = [f"{phase} {text}" for phase, texts in variants.items() if len(texts) == 1 for text in texts]
    if shared:
        yield "; ".join(shared)
    for phase, texts in variants.items():
        if len(texts) > 1:
            yield from (f"{phase} {text}, in {', '.join(screens)}" for text, screens in texts.items())


def _check_limits(check: CheckRecord) -> str:
    limits = {}
    for column, limit in check.level_limits.items():
        limits[_ALERT_LIMITS.get(column.split("_")[0]) or level_name(column)] = level_text(column, limit)
    return ", ".join(f"{name} {text}" for name, text in limits.items())


def _error_models(scene: SceneRecord) -> Iterator[_Fact]:
    return ((check.screen, check.error_model) for check in scene.checks if check.error_model)


def _changed_settings(scene: SceneRecord) -> Iterator[_Fact]:
    """A line for each screen or phase. The altimeter is left to the line of the screens."""
    owners: dict[str, dict[str, str]] = {}
    for check in scene.checks:
        for owner, prefix in ((check.screen, f"screen.{check.screen}."), (check.phase, f"phase.{check.phase}.")):
            own = {key.removeprefix(prefix): each for key, each in check.changed.items() if key.startswith(prefix)}
            own.pop("baro", None)
            owners.setdefault(owner, {}).update({key: _cut(value_text(each)) for key, each in own.items()})
    for owner, settings in owners.items():
        if settings:
            yield owner, ", ".join(f"{key} = {text}" for key, text in settings.items())


def _cut(text: str) -> str:
    """Its end is kept, which for a path is the file's name."""
    return text if len(text) <= _LONGEST_VALUE else f"…{text[-_LONGEST_VALUE:]}"


def _states(scene: SceneRecord) -> Iterator[str]:
    """How likely the failures were taken to be."""
    if not isinstance(scene, ScenarioRecord) or not (model := scene.state_model):
        return
    pools = []
    for pool in model["pools"]:
        settings = [_pool_setting(key, each) for key, each in pool.items() if key not in ("name", "satellites")]
        if settings:
            pools.append(f"{source_name(pool['name'])}: {', '.join(settings)}")
    if pools:
        intact = [f"{source_name(name)} never fails" for name in model["intact"]]
        method = f"enumerated at each point to a tolerance of {model['tolerance']:g}" if model["exact"] else "by cases"
        yield "; ".join([*pools, *intact, method])


def _pool_setting(key: str, value: Any) -> str:
    return f"{key} = {format_duration(value) if key in ('mtbf', 'mttr') else value_text(value)}"


# Each label, what words it, and the most lines that it usually gets.
_TOPICS: tuple[tuple[str, Callable[[SceneRecord], Iterable[_Fact]], int], ...] = (
    ("Satellites", _satellites, 4),
    ("Notices", _notices, 4),
    ("States", _states, 4),
    ("Grid", _grid, 4),
    ("Airport", lambda scene: scene.airports, 40),
    ("Window", _window, 4),
    ("Mask", _mask, 4),
    ("Horizon", _horizons, 4),
    ("Screen", _screens, 16),
    ("Alert limits", _limits, 16),
    ("Error model", _error_models, 16),
    ("Not default", _changed_settings, 16),
)
