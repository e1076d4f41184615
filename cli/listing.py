"""`gnssavail list`."""

import inspect
import re
from typing import TYPE_CHECKING, Annotated

import typer

from ..inputs import choose
from .output import print_entries, print_prose

if TYPE_CHECKING:
    from ..availability import Phase
    from ..availability.scene.settings import Receiver
    from ..availability.screens import Screen

KINDS = {
    "constellations": "Constellations. Choose with --constellation or --add, which take orbit files too.",
    "grids": "Grids are the places to score. Choose with --grid.",
    "screens": "Screens are the tests that a geometry must pass. Choose with --screen. "
    "`gnssavail list SCREEN` explains one and its settings.",
    "phases": "Phases of flight set the alert limits: the largest error, horizontal (HAL) or vertical (VAL), that may "
    "go unannounced. Choose with --phase.",
    "receivers": "Receivers are classes of airborne equipment. Choose with --receiver.",
    "studies": "Studies are ready to run, as in `gnssavail run gps-today`.",
}


def register(app: typer.Typer) -> None:
    app.command("list")(listing)


def listing(
    what: Annotated[
        str | None, typer.Argument(help=f"One of {', '.join(KINDS)}; or a screen, for its settings; or one name.")
    ] = None,
) -> None:
    """Say what each built-in constellation, grid, screen, phase, receiver and study means."""
    from ..almanacs import builtin_constellations
    from ..availability import PHASES, builtin_studies
    from ..availability.scene.settings import RECEIVERS
    from ..availability.screens import builtin_screens
    from ..grids import builtin_grids

    screens = builtin_screens()
    entries = {
        "constellations": builtin_constellations(),
        "grids": builtin_grids(),
        "screens": {name: f"{_paragraphs(each)[0]}\n{_phases_of(each)}" for name, each in screens.items()},
        "phases": {name: _phase_entry(phase) for name, phase in PHASES.items()},
        "receivers": {name: _receiver_entry(each) for name, each in RECEIVERS.items()},
        "studies": builtin_studies(),
    }
    by_name = {name: text for table in entries.values() for name, text in table.items()}
    chosen = what and choose("thing to list", what, (*KINDS, *by_name))
    if chosen in screens:
        _explain_screen(screens[chosen])
    elif chosen and chosen in by_name:
        print_entries({chosen: by_name[chosen]})
    else:
        for kind in [chosen] if chosen else KINDS:
            print_prose(KINDS[kind])
            print_entries(entries[kind])


def _phase_entry(phase: "Phase") -> str:
    from ..availability.phases import MEANINGS

    values_m = {
        "HAL": phase.hal_m,
        "VAL": phase.val_m,
        "HFOM": phase.max_hfom_m,
        "VFOM": phase.max_vfom_m,
        "ARAIM's effective monitor threshold": phase.max_emt_m,
        "ARAIM's accuracy sigma": phase.max_sigma_acc_m,
        "altimeter sigma": phase.baro_sigma_m,
    }
    limits = ", ".join(f"{name} {value_m:g} m" for name, value_m in values_m.items() if value_m)
    return f"{MEANINGS[phase.name]}\n{limits}."


def _receiver_entry(receiver: "Receiver") -> str:
    belief = "assumes that Selective Availability is on"
    if not receiver.selective_availability:
        belief = "knows that Selective Availability is off"
    ability = "detects and excludes" if receiver.excludes else "only detects"
    return (
        f"{receiver.equipment}.\nIt tracks {' and '.join(receiver.systems)} above {receiver.mask_deg:g}°, "
        f"{belief}, and {ability} a faulty satellite."
    )


def _phases_of(screen: type["Screen"]) -> str:
    return f"Phases: {', '.join(screen.phases)}."


def _paragraphs(screen: type["Screen"]) -> list[str]:
    """The prose of a docstring, which ends where its first section, such as `Examples:`, begins."""
    prose = re.split(r"^\w+:$", inspect.getdoc(screen) or "", maxsplit=1, flags=re.MULTILINE)[0]
    return [" ".join(each.split()) for each in prose.strip().split("\n\n")]


def _explain_screen(screen: type["Screen"]) -> None:
    from ..inputs.model import setting_meanings
    from ..inputs.toml import inline_toml

    for paragraph in (*_paragraphs(screen), _phases_of(screen)):
        print_prose(paragraph)
    print_prose(f"These are its settings, with their defaults. Change one with --set screen.{screen.name}.KEY=VALUE.")
    meanings = setting_meanings(screen)
    entries = {}
    for name, value in screen().model_dump(mode="json").items():
        default = "(not set)" if value is None else inline_toml(value)
        entries[name] = f"{default}\n{meanings.get(name, '')}"
    print_entries(entries, widest_name=30)
