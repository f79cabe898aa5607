"""The options of one benchmark run."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).resolve().parents[1]


@dataclass
class Settings:
    seed: int = 1
    cap: float = 30.0
    """The seconds that a peer may take."""
    peers: str = "kept"
    """kept: measure what is not on file. fresh: measure all. none: use only what is on file."""
    parallel: bool = False
    """Whether single-threaded peers run two at a time, one to a core."""
    only: str = ""
    clock: str = "wall"
    rounds: int = 7
    """How many times the things that are measured in turn each run."""
    against: Path | None = None
    against_python: Path | None = None
    data: Path = _FOLDER.parents[1] / "shared" / "data"
    results: Path = _FOLDER / "results"

    def wants(self, row: str) -> bool:
        return self.only in row


settings = Settings()


class Skipped(Exception):
    """A benchmark cannot run here, for the reason given."""


def public_data(name: str) -> Path:
    """A file or folder of the public data, which is not part of the project."""
    path = settings.data / name
    if not path.exists():
        raise Skipped(f"{name} is absent from the public data; name its folder with --data")
    return path
