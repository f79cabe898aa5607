"""Run benchmarks: `python -m benchmarks [NAME...]`. Exits with 1 if an answer was wrong."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Skipped, check, failures, settings
from knapfold import kernels

BENCHMARKS = {
    "suite-2000": ("rows:run_small", "21 rows of 2,000 items, against HiGHS and CP-SAT"),
    "suite-20000": ("rows:run_large", "21 rows of 20,000 items, against the same"),
    "suite-wide": ("rows:run_wide", "7 rows with weights up to a billion, against the same"),
    "start": ("start:run", "whole processes, against an import of NumPy and a HiGHS script"),
    "pisinger": ("pisinger:run", "plain knapsacks of 10,000 items, against OR-Tools"),
    "prices": ("prices:run", "the cheapest hours of a year, against HiGHS and CP-SAT"),
    "limits": ("limits:run", "windows, scattered groups and line-ups, against HiGHS"),
    "networks": ("networks:run", "graphs with cycles, against HiGHS, and at scale"),
    "ties": ("ties:run", "exact counts on 100,000 items with many equal values"),
    "scaling": ("scaling:run", "from 100,000 to a million items"),
    "paper": ("paper:run", "the paper's rules, as it writes them"),
    "spellings": ("spellings:run", "users' own spellings, against the built-in rules"),
    "checkers": ("checkers:run", "rules as practitioners write them, against hand-written DPs"),
    "battery": ("battery:run", "a rule that carries a level, against a dictionary DP"),
    "public": ("public:run", "hard public instances, against their published optima"),
    "threads": ("threads:run", "hard generated problems, on one thread and on two"),
    "questions": ("questions:run", "ranking and sensitivity"),
    "portfolio": ("portfolio:run", "selections that differ, against a loop over HiGHS"),
    "many": ("many:run", "many small problems, against a loop over HiGHS"),
    "kernel": ("kernel:run", "the inner kernel, against the same loop in C"),
    "loading": ("loading:run", "a large CSV file, against pandas"),
    "plot": ("plot:run", "draw the suite's saved results"),
}
_OPTIONS = {
    "--seed": {"type": int, "help": "of the generated instances (default: 1)"},
    "--cap": {"type": float, "help": "the seconds that a peer may take (default: 30)"},
    "--peers": {
        "choices": ["kept", "fresh", "none"],
        "help": "kept: reuse times from earlier runs (default); fresh: measure all side by side; "
        "none: run no peer",
    },
    "--parallel": {"action": "store_true", "help": "run two single-threaded peers at once"},
    "--only": {"metavar": "TEXT", "help": "only the rows whose name contains this"},
    "--clock": {"choices": ["wall", "cpu"], "help": "cpu suits a busy machine (default: wall)"},
    "--rounds": {"type": int, "help": "of what is measured in turn; the best counts (default: 7)"},
    "--against": {
        "type": Path,
        "metavar": "CHECKOUT",
        "help": "time the rows beside another checkout, with its kernels built, and run no peer",
    },
    "--against-python": {"type": Path, "metavar": "PYTHON", "help": "the one to run it with"},
    "--data": {"type": Path, "metavar": "FOLDER", "help": "the public data"},
    "--results": {"type": Path, "metavar": "FOLDER", "help": "default: benchmarks/results"},
}


def main() -> int:
    names = _parse_arguments()
    print(_machine())
    for name in names:
        started = time.monotonic()
        _run(name)
        print(f"\n({name} took {time.monotonic() - started:.0f} s)", flush=True)
    for failure in failures:
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _parse_arguments() -> list[str]:
    """Fill in the settings, and return the benchmarks to run."""
    listing = "\n".join(f"  {name:14}{about}" for name, (_, about) in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog=f"benchmarks (default: all; 'suite' is the first three):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME")
    for flag, details in _OPTIONS.items():
        parser.add_argument(flag, **details)
    parser.parse_intermixed_args(namespace=settings)
    names = []
    for asked in vars(settings).pop("names"):
        found = [name for name in BENCHMARKS if asked in (name, name.split("-")[0])]
        names += found or parser.error(f"no benchmark is named {asked!r}; see --help")
    return names or list(BENCHMARKS)


def _run(name: str) -> None:
    module, function = BENCHMARKS[name][0].split(":")
    try:
        if settings.against:
            importlib.import_module("benchmarks.against").run(name)
        else:
            getattr(importlib.import_module(f"benchmarks.{module}"), function)()
    except Skipped as reason:
        print(f"\n{name} skipped: {reason}")
    except Exception as error:
        traceback.print_exc()
        check(False, f"{name}: {type(error).__name__}")


def _machine() -> str:
    packages = ("knapfold", "cython", "numpy", "highspy", "ortools")
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return (
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{versions}, {kernels.VARIANT} kernels. Seed {settings.seed}; "
        f"peers capped at {settings.cap:g} s."
    )


if __name__ == "__main__":
    sys.exit(main())
