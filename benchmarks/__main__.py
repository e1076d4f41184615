"""Runs the benchmarks named on the command line, or all, and exits 1 if a figure misses its target."""

import importlib
import os
import platform
import sys
import warnings
from pathlib import Path

# A BLAS that spins on several cores would add to NumPy's CPU time and flatter our side of each ratio.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(names: list[str]) -> int:
    known = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if path.stem not in ("__main__", "timing"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is named {min(unknown)}. Choose from: {', '.join(known)}.")
    from gnssavail.inputs import InputWarning

    warnings.simplefilter("ignore", InputWarning)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name in names or known:
        print(f"\n{name}", flush=True)
        for ratio in importlib.import_module(name).measure():
            bounds = (("at least", ratio.at_least), ("at most", ratio.at_most))
            target = ", ".join(f"{words} {bound:.3g}" for words, bound in bounds if bound is not None)
            verdict = f" ({target}: {'met' if ratio.met else 'MISSED'})" if target else ""
            print(f"  {ratio.name}: {ratio.value:.3g}{verdict}\n    {ratio.detail}", flush=True)
            missed |= not ratio.met
    return int(missed)


sys.exit(main(sys.argv[1:]))
