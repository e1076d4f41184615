"""Service availability: a ground facility that is sometimes out, with a backup for those times (Braff 2001, App. C)."""

from collections.abc import Sequence
from itertools import product

import pandas as pd

from ...inputs import InputError, choose
from ...inputs.model import Model, NonNegative, Positive
from ..result.stored import Result
from ..scene.settings import as_list
from ..screens.gbas.base import DifferentialScreen
from ..screens.registry import builtin_screens

HOURS_PER_YEAR = 8766.0
MTBO_YEARS = (0.25, 0.5, 1.0, 2.0, 3.0)
RESPONSE_H = (0.0, 2.0, 4.0)


class GroundFacility(Model):
    """How often the facility is out, and for how long. The times are means."""

    mtbo_years: Positive = 1.0
    """Between outages."""
    response_h: NonNegative = 4.0
    """For a technician to reach it."""
    repair_h: NonNegative = 0.5

    @property
    def availability(self) -> float:
        """Equation C-1."""
        return 1 / (1 + (self.response_h + self.repair_h) / (self.mtbo_years * HOURS_PER_YEAR))

    def service_availability(self, geometry: float, backup: float = 0.0) -> float:
        """From the geometry availabilities with the facility and without it (eqs. C-2 and C-3)."""
        for name, share in (("geometry", geometry), ("backup", backup)):
            if not 0 <= share <= 1:
                raise InputError(f"the {name} availability must be from 0 to 1, not {share:g}", kind="out-of-range")
        return backup + self.availability * (geometry - backup)


def geometry_availability(result: Result, *, by_location: bool = False) -> pd.DataFrame:
    """`scenario, screen, phase, [location,] availability`, weighted by area and by the constellation's states.

    A scenario with no states has a row for each of its failure cases.
    """
    if by_location:
        table, keys = result.locations, ["scenario", "screen", "phase", "location"]
        plain, weighted = "availability", "probability_weighted_availability"
    else:
        table, keys = result.summary, ["scenario", "screen", "phase"]
        plain, weighted = "area_weighted_availability", "probability_and_area_weighted_availability"
    scenario, share = table["scenario"], table[plain]
    if weighted in table:
        scenario = scenario.where(table[weighted].isna(), table["base_scenario"])
        share = table[weighted].fillna(share)
    table = table.assign(scenario=scenario, availability=share).drop_duplicates(keys)
    return table.loc[:, [*keys, "availability"]].reset_index(drop=True)


def service_availability(
    result: Result,
    *,
    screens: str | Sequence[str] = (),
    backup: str | None = "raim-fd",
    mtbo_years: float | Sequence[float] = MTBO_YEARS,
    response_h: float | Sequence[float] = RESPONSE_H,
    repair_h: float = 0.5,
    by_location: bool = False,
) -> pd.DataFrame:
    """The availability of a service whose ground facility is sometimes out.

    Args:
        result: A result with the screens that need the facility, and with the backup's.
        screens: Those that need the facility. By default they are the result's GBAS and LAAS ones.
        backup: The screen that serves the same phase while the facility is out. With None, nothing does.
        mtbo_years: The facility's mean times between outages.
        response_h: The mean times for a technician to arrive.
        repair_h: The mean time that the repair then takes.
        by_location: Give a row for each location, and not the mean over the area.

    Returns:
        A row for each scenario, screen and phase, at each time between outages and each response time.

    Examples:
        >>> from gnssavail.availability import Study, service_availability
        >>> result = Study(grid="KDEN", step="2h", screens=["laas-terminal", "raim-fd"], phases="rnp-0.1").run()
        >>> len(service_availability(result, mtbo_years=[1, 2], response_h=4))
        2
    """
    facilities = [
        GroundFacility(mtbo_years=years, response_h=hours, repair_h=repair_h)
        for years, hours in product(as_list(mtbo_years), as_list(response_h))
    ]
    if not facilities:
        raise InputError("mtbo_years and response_h each need at least one value", kind="empty")
    table = geometry_availability(result, by_location=by_location)
    known, grounded = list(dict.fromkeys(table["screen"])), _ground_screens(result)
    served = [choose("screen of this result", each, known) for each in as_list(screens)] or grounded
    if not served:
        raise InputError(
            "no screen of this result needs a ground facility. Run one that does, such as laas-terminal.",
            kind="no-facility",
        )
    rows = table.loc[table["screen"].isin(served)].rename(columns={"availability": "geometry_availability"})
    if backup is None:
        rows = rows.assign(backup_availability=0.0)
    else:
        rows = _with_backup(rows, table, backup, [*served, *grounded])
    return pd.DataFrame(
        row
        | each.model_dump()
        | {
            "facility_availability": each.availability,
            "availability": each.service_availability(row["geometry_availability"], row["backup_availability"]),
        }
        for row in rows.to_dict("records")
        for each in facilities
    )


def _ground_screens(result: Result) -> list[str]:
    kinds = [name for name, kind in builtin_screens().items() if issubclass(kind, DifferentialScreen)]
    checks = (check for scenario in result.record.scenarios for check in scenario.checks)
    return [check.screen for check in checks if check.type in kinds]


def _with_backup(rows: pd.DataFrame, table: pd.DataFrame, backup: str, grounded: list[str]) -> pd.DataFrame:
    try:
        name = choose("backup screen", backup, dict.fromkeys(table["screen"]))
    except InputError as error:
        raise InputError(f"{error} The study must run the backup too; or ask for none.", kind="bad-backup") from None
    if name in grounded:
        raise InputError(f"{name} needs the ground facility, so it cannot be the backup", kind="bad-backup")
    theirs = table.loc[table["screen"] == name].drop(columns="screen")
    rows = rows.merge(theirs.rename(columns={"availability": "backup_availability"}), how="left")
    lacking = rows.loc[rows["backup_availability"].isna()]
    if len(lacking):
        row = lacking.iloc[0]
        raise InputError(
            f"the backup {name} was not run for the phase {row['phase']} in the scenario {row['scenario']}",
            kind="bad-backup",
        )
    return rows
