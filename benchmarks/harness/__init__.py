"""What every benchmark shares: settings, timing, processes and tables."""

from benchmarks.harness.processes import isolated
from benchmarks.harness.settings import Skipped, public_data, settings
from benchmarks.harness.tables import Table, check, duration, failures, mebibytes, ratio
from benchmarks.harness.timing import Timing, timed

__all__ = [
    "Skipped",
    "Table",
    "Timing",
    "check",
    "duration",
    "failures",
    "isolated",
    "mebibytes",
    "public_data",
    "ratio",
    "settings",
    "timed",
]
