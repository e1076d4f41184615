"""The memory that a day of the 1-degree world takes when it is searched, and when its states are enumerated."""

from timing import Ratio, run_command

RUNS = {
    "three phases to the second": "--baro",
    "exact states, hourly": "--baro --phase npa --step 1h --set states.slot_availability=0.99 --set states.exact=true",
}


def measure() -> list[Ratio]:
    ratios = []
    for name, options in RUNS.items():
        used = run_command("--grid", "world:1", *options.split())
        detail = f"{used.cpu_s:.0f} CPU seconds, with a result of {used.disk_bytes / 1e6:,.0f} MB"
        ratios.append(Ratio(f"peak GiB for world:1, {name}", used.peak_bytes / 2**30, detail, at_most=1))
    return ratios
