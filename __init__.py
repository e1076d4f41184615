"""Where and when the satellites' geometry can guarantee integrity. Most programs start from `availability.Study`."""

__version__: str
"""The installed release, such as "0.2.0"."""


def __getattr__(name: str) -> str:
    # Reading the package's metadata takes longer than `gnssavail --help` does, so it waits until it is asked for.
    if name == "__version__":
        from importlib.metadata import version

        return version("gnssavail")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
