"""A batch of geometries: which satellites each sample sees, and in which direction."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import InputError, choose
from ..inputs.arrays import Floats
from .compiled import kernel

Clocks = Literal["per-system", "shared"]
Indices = NDArray[np.int32]
T = TypeVar("T")

# SBAS and QZSS steer their time to GPS's, so a receiver solves for one clock over the three.
_CLOCK_OF_SYSTEM = {"S": "G", "J": "G"}


@dataclass(frozen=True, eq=False)
class Roster:
    """What is known of each satellite, whether or not it is in view."""

    names: tuple[str, ...]
    """As in RINEX: the first letter is the system."""
    clocks: Clocks = "per-system"
    geostationary: tuple[bool, ...] = ()
    """By default, the SBAS satellites."""
    given: Mapping[str, Floats] = field(default_factory=dict)
    """Values per satellite, such as `sigma_m`, that replace a screen's error model."""
    signals: tuple[frozenset[str] | None, ...] = ()
    """The bands that each satellite sends, such as L1 and L5, or None if nothing says. By default, all bands."""
    ura_m: tuple[float, ...] = ()
    """Each satellite's broadcast user range accuracy, or 0 where nothing says that it is worse than the best."""
    absent: frozenset[str] = frozenset()
    """The satellites that are out in every sample."""
    masks_deg: tuple[float, ...] = ()
    """The lowest elevation at which each satellite is used, where that is above the site's mask."""

    @cached_property
    def clock(self) -> NDArray[np.int32]:
        """The number, from 0, of the receiver clock that each satellite is measured against."""
        shared = choose("clocks", self.clocks, ("per-system", "shared")) == "shared"
        keys = ["G" if shared else _CLOCK_OF_SYSTEM.get(name[0], name[0]) for name in self.names]
        return np.unique(np.array(keys, dtype=str), return_inverse=True)[1].astype(np.int32)

    @cached_property
    def is_geo(self) -> NDArray[np.bool_]:
        return np.array(self.geostationary or [name[0] == "S" for name in self.names], dtype=bool)


@dataclass(frozen=True, eq=False)
class Sky:
    """Samples of the sky, stored so that a kernel can vectorise across them.

    A sample's satellites fill its first `count` rows, in the roster's order. The other rows hold
    satellite -1 and a zero direction.
    """

    line_of_sight: Floats
    """[row, 3, sample]: unit vectors to the satellites, as east, north and up."""
    satellite: NDArray[np.int32]
    """[row, sample]: indices into the roster."""
    count: NDArray[np.int32]
    """[sample]: satellites in view."""
    roster: Roster
    locate: Callable[[], Floats] | None = None
    """Gives [3, sample]: latitude and longitude in degrees, and GPS seconds. Few screens need it, so it is lazy."""
    losses: tuple[NDArray[np.bool_], NDArray[np.int32]] | None = None
    """What `reduced` took out, in view or not: a table [loss, satellite], and each sample's row of it."""
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return self.count.size

    @classmethod
    def from_angles(
        cls, roster: Roster, az_deg: ArrayLike, el_deg: ArrayLike, place: tuple[float, float, float] | None = None
    ) -> "Sky":
        """From [sample, satellite] or [satellite] angles. A NaN elevation is a satellite that is not in view.

        `place` is the latitude, longitude and GPS seconds of every sample.
        """
        az, el = np.broadcast_arrays(*(np.radians(np.atleast_2d(np.asarray(a, float))) for a in (az_deg, el_deg)))
        if el.shape[1] != len(roster.names):
            cause = f"{el.shape[1]} directions were given for {len(roster.names)} satellites"
            raise InputError(cause, kind="wrong-shape")
        vectors = np.stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)], axis=-1)
        where = None if place is None else np.repeat(np.array(place, float)[:, None], len(el), axis=1)
        return cls.from_vectors(roster, vectors, np.isfinite(vectors.sum(axis=-1)), where)

    @classmethod
    def from_vectors(
        cls, roster: Roster, vectors: Floats, in_view: NDArray[np.bool_], where: Floats | None = None
    ) -> "Sky":
        """From [sample, satellite, 3] east-north-up unit vectors. `where` is what `locate` should give."""
        count = in_view.sum(axis=1).astype(np.int32)
        order = np.argsort(~in_view, axis=1, kind="stable")[:, : count.max(initial=0)]
        used = np.take_along_axis(in_view, order, axis=1)
        lines = np.where(used[..., None], np.take_along_axis(vectors, order[..., None], axis=1), 0.0)
        satellite = np.ascontiguousarray(np.where(used, order, -1).T, dtype=np.int32)
        locate = None if where is None else lambda: where
        return cls(np.ascontiguousarray(lines.transpose(1, 2, 0)), satellite, count, roster, locate)

    @property
    def in_view(self) -> NDArray[np.bool_]:
        """[row, sample]: whether the row holds a satellite."""
        return self.shared("in_view", lambda: self.satellite >= 0)

    @property
    def sin_el(self) -> Floats:
        return self.line_of_sight[:, 2]

    @property
    def el_deg(self) -> Floats:
        return self.shared("el_deg", lambda: np.degrees(np.arcsin(np.clip(self.sin_el, -1, 1))))

    @property
    def az_deg(self) -> Floats:
        east, north = self.line_of_sight[:, 0], self.line_of_sight[:, 1]
        return self.shared("az_deg", lambda: np.degrees(np.arctan2(east, north)) % 360)

    @property
    def where(self) -> Floats:
        """[3, sample]: latitude and longitude in degrees, and GPS seconds."""
        if self.locate is None:
            cause = "this error model depends on where the user is. Give a position (--lat and --lon)."
            raise InputError(cause, kind="no-position")
        return self.shared("where", self.locate)

    def by_row(self, per_satellite: ArrayLike, empty: float = 0) -> NDArray[Any]:
        """[row, sample] from one value per satellite of the roster, with `empty` in the rows that hold none."""
        values = np.asarray(per_satellite)
        return np.append(values, values.dtype.type(empty)).take(self.satellite)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, once for each key, so that screens and phases share their work on one sky."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def visible(self, sample: int = 0) -> tuple[str, ...]:
        """The names of a sample's satellites, in the order of its G matrix's rows."""
        return tuple(self.roster.names[index] for index in self.satellite[: self.count[sample], sample])

    def g_matrix(self, sample: int = 0, *, altimeter: bool = False) -> Floats:
        """One sample's unweighted G: minus east, north and up, then a column for each clock in view.

        The altimeter adds a last row that measures height and no clock.
        """
        count = self.count[sample]
        clock = self.roster.clock[self.satellite[:count, sample]]
        g = np.hstack([-self.line_of_sight[:count, :, sample], clock[:, None] == np.unique(clock)])
        return np.vstack([g, np.eye(1, g.shape[1], 2)]) if altimeter else g

    def reduced(self, samples: NDArray[np.int32], losses: NDArray[np.int32], lost: NDArray[np.bool_]) -> "Sky":
        """Sample `samples[i]` without the satellites that row `losses[i]` of `lost` [loss, satellite] marks."""
        lines, satellite, count = empty_arrays(len(self.satellite), len(samples))
        old = self.line_of_sight, self.satellite, self.count
        rows = _drop_satellites(*old, samples, losses, lost, lines, satellite, count)
        if self.losses is not None:
            earlier_lost, earlier = self.losses
            if len(lost) == 1:  # This is the usual case, and needs no sorting.
                lost, losses = earlier_lost | lost, earlier[samples]
            else:
                pairs, index = np.unique(earlier[samples].astype(np.int64) * len(lost) + losses, return_inverse=True)
                lost, losses = earlier_lost[pairs // len(lost)] | lost[pairs % len(lost)], index.astype(np.int32)
        locate = self.locate and (lambda: self.where[:, samples])
        return Sky(lines[:rows], satellite[:rows], count, self.roster, locate, (lost, losses))

    def only(self, samples: NDArray[np.int32]) -> "Sky":
        """These samples, with all their satellites."""
        return self.reduced(samples, np.zeros_like(samples), np.zeros((1, len(self.roster.names)), bool))

    def without(self, names: Sequence[str]) -> "Sky":
        """The same samples with some satellites lost."""
        lost = np.isin(self.roster.names, [choose("satellite", name, self.roster.names) for name in names])
        return self.reduced(np.arange(len(self), dtype=np.int32), np.zeros(len(self), np.int32), lost[None])


def empty_arrays(rows: int, samples: int) -> tuple[Floats, Indices, Indices]:
    """Room for a sky's `line_of_sight`, `satellite` and `count`. Rows that are never touched cost no memory."""
    return np.empty((rows, 3, samples)), np.empty((rows, samples), np.int32), np.empty(samples, np.int32)


@kernel
def _drop_satellites(
    lines: Floats,
    satellite: Indices,
    count: Indices,
    samples: Indices,
    losses: Indices,
    lost: NDArray[np.bool_],
    new_lines: Floats,
    new_satellite: Indices,
    new_count: Indices,
) -> int:
    """Fill the new arrays as `Sky.reduced` says, and give the rows that any sample uses."""
    most = 0
    for new in range(samples.size):
        old, loss = np.uint32(samples[new]), np.uint32(losses[new])
        kept = 0
        for row in range(count[old]):
            index = satellite[row, old]
            if not lost[loss, np.uint32(index)]:
                for axis in range(3):
                    new_lines[kept, axis, new] = lines[row, axis, old]
                new_satellite[kept, new] = index
                kept += 1
        new_count[new] = kept
        most = max(most, kept)
        for row in range(kept, satellite.shape[0]):
            new_lines[row, 0, new] = new_lines[row, 1, new] = new_lines[row, 2, new] = 0.0
            new_satellite[row, new] = -1
    return most
