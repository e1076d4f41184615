"""From settings to a scene: read the satellites, deselect some, and make the screens ready for them."""

from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

from ...almanacs import Constellation, load_constellation, natural_start
from ...inputs import InputError, warn
from ...inputs.model import SettingError
from ...inputs.words import listed
from ..screens.base import Screen
from .checks import Layers
from .scene import Scene

T = TypeVar("T")
Source = str | Constellation


class SceneLoader:
    """Reads each input once. Equal settings give the same objects, so that scenarios can share their work."""

    def __init__(self) -> None:
        self._loaded: dict[Hashable, Any] = {}

    def once(self, key: Hashable, load: Callable[[], T]) -> T:
        """What `load` gave when this key was first used."""
        if key not in self._loaded:
            self._loaded[key] = load()
        return self._loaded[key]

    def natural_start(self, layers: Layers, sources: Sequence[Source]) -> datetime | None:
        """Where the orbit files begin, or None if there are only patterns."""
        return self.once(("start", _identities(sources)), lambda: _read(natural_start, sources, layers))

    def constellation(self, layers: Layers, start: datetime, sources: Sequence[Source] = ()) -> Constellation:
        """Everything in the files, with its notices and signals. `sources` replace the layers' `constellations`."""
        sources = sources or layers["constellations"]
        key = (_identities(sources), start, layers["outages"], layers["signals_file"], layers["l5"])
        return self.once(key, lambda: _whole_constellation(layers, start, sources))

    def scene(self, layers: Layers, whole: Constellation, screens: Sequence[Screen]) -> Scene:
        """What these screens see of the whole: the tracked systems, with the satellites of `without` absent."""
        seen = self._adapted(self.tracked(layers, whole), screens)
        absent = tuple(name for name in deselected(layers, whole, seen) if name in seen)
        return Scene(seen, layers["mask_deg"], layers["clocks"], absent, _system_masks_deg(layers, seen))

    def tracked(self, layers: Layers, whole: Constellation) -> Constellation:
        """The satellites of the systems that the receiver tracks."""
        systems = layers["systems"]
        with layers.blame("systems" if layers.is_given("systems") else "receiver"):
            return self.once(("tracked", id(whole), systems), lambda: whole.only_systems(systems))

    def prepared(self, screen: Screen, scene: Scene, first_gps_s: float, last_gps_s: float) -> Screen:
        """The screen that judges this scene between these times. It warns where the screen's model is in doubt."""
        constellation = scene.constellation
        self.once(("mask", id(screen), scene.mask_deg), lambda: screen.check_mask(scene.mask_deg))
        self.once(("caveats", id(screen), id(constellation), scene.absent), lambda: _warn_of_caveats(screen, scene))
        key = ("prepared", id(screen), id(constellation), first_gps_s, last_gps_s)
        return self.once(key, lambda: screen.prepared(constellation, first_gps_s, last_gps_s))

    def _adapted(self, constellation: Constellation, screens: Sequence[Screen]) -> Constellation:
        """A scene has one sky, so its screens must agree on what their own data make of it."""
        skies = {
            screen.title: self.once(("adapted", id(screen), id(constellation)), partial(screen.adapted, constellation))
            for screen in screens
        }
        first, *others = skies.values()
        if any(each is not first and each != first for each in others):
            own = listed(title for title, each in skies.items() if each is not constellation)
            raise InputError(
                f"{own} takes satellites from its own data, which the other screens should not see. "
                "Run the screens in separate scenarios.",
                kind="conflict",
                subject=own,
            )
        return first


def deselected(layers: Layers, whole: Constellation, seen: Constellation) -> tuple[str, ...]:
    """The satellites that `without` names. One of a system that is not tracked may be named too."""
    either = seen
    if untracked := [each for each in whole.satellites if each.name not in seen]:
        either = seen.with_satellites([*seen.satellites, *untracked])
    with layers.blame("without"):
        return either.resolve(layers["without"])


def _system_masks_deg(layers: Layers, seen: Constellation) -> tuple[tuple[str, float], ...]:
    masks_deg = layers["masks_deg"]
    present = {each.system for each in seen.satellites}
    for letter, mask_deg in masks_deg.items():
        if letter not in present:
            cause = f"masks_deg.{letter} has no effect, because the systems here are {listed(sorted(present))}."
            warn(cause, kind="unused", subject=f"masks_deg.{letter}")
        elif mask_deg < layers["mask_deg"]:
            cause = f"a system's mask cannot be below mask_deg, which is {layers['mask_deg']:g}. Lower that too."
            raise SettingError(cause, (*layers.giver("masks_deg")[0], "masks_deg", letter))
    return tuple(sorted((letter, each) for letter, each in masks_deg.items() if letter in present))


def _identities(sources: Sequence[Source]) -> tuple[str | int, ...]:
    return tuple(each if isinstance(each, str) else id(each) for each in sources)


def _whole_constellation(layers: Layers, start: datetime, sources: Sequence[Source]) -> Constellation:
    constellation = _read(lambda some: load_constellation(some, start), sources, layers)
    with layers.blame("outages"):
        constellation = constellation.with_notices(layers["outages"])
    if layers["signals_file"]:
        with layers.blame("signals_file"):
            constellation = constellation.with_signals(layers["signals_file"])
    if layers["l5"]:
        with layers.blame("l5"):
            constellation = constellation.with_l5(layers["l5"])
    return constellation


def _read(read: Callable[[Sequence[Source]], T], sources: Sequence[Source], layers: Layers) -> T:
    """`read(sources)`, with an error traced to a study's `added` if its constellations read well without those."""
    try:
        return read(sources)
    except InputError as error:
        if error.path is None and layers["added"]:
            with layers.blame("constellations"):
                read(sources[: len(layers["constellations"])])
        with layers.blame("added" if layers["added"] else "constellations"):
            raise


def _warn_of_caveats(screen: Screen, scene: Scene) -> None:
    present = scene.constellation.without(scene.absent)
    for caveat in screen.caveats(present.roster()):
        if caveat.doubt:
            warn(caveat)
