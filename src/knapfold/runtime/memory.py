"""How much more memory this process can have: the least that the system and its limits leave."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from knapfold.runtime.named import NamedTuple


class _Hierarchy(NamedTuple):
    """What one version of cgroups calls its files, and the lines of `memory.stat`."""

    limit: str
    usage: str
    file_cache: tuple[str, ...]


_V1 = _Hierarchy(
    "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)
_V2 = _Hierarchy("memory.max", "memory.current", ("active_file", "inactive_file"))
_NO_LIMIT = 2**62
"""Version 1 writes a number above this for none."""
_USUAL_BLOCK = 2**25 - 2**17
"""Just under the largest that glibc will take to be usual."""


def available_memory(process: Path = Path("/proc/self")) -> int:
    """In bytes."""
    rooms = _in_the_system(process.parent), *_in_cgroups(process), *_under_ulimit(process)
    return max(min(rooms), 0)


def keep_freed_pages() -> None:
    """Have a block and free it untouched, so that glibc takes blocks of its size to be usual.

    Until then it hands back to the system whatever passes a few hundred KiB, and each stage of
    a small problem has the same pages faulted in again. Any large array has this effect too.
    """
    with suppress(MemoryError):
        bytes(_USUAL_BLOCK)


def _in_the_system(proc: Path) -> int:
    if (kibibytes := _numbers(proc / "meminfo").get("MemAvailable")) is not None:
        return 1024 * kibibytes
    import psutil  # It takes longer to import than a small problem does to solve.

    return int(psutil.virtual_memory().available)


def _under_ulimit(process: Path) -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, used in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * _numbers(process / "status").get(used, 0)


def _in_cgroups(process: Path) -> Iterator[int]:
    for folder, names in _cgroups(process):
        with suppress(OSError, ValueError):  # Version 2 writes "max" for no limit.
            if (limit := int((folder / names.limit).read_bytes())) < _NO_LIMIT:
                # Usage counts the file cache, which the system gives back on demand.
                statistics = _numbers(folder / "memory.stat")
                cache = sum(statistics.get(name, 0) for name in names.file_cache)
                yield limit - max(int((folder / names.usage).read_bytes()) - cache, 0)


def _cgroups(process: Path) -> Iterator[tuple[Path, _Hierarchy]]:
    """The process's own groups and their ancestors, as far up as they are mounted."""
    own: dict[_Hierarchy, Path] = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own[_V1 if controllers else _V2] = Path(path)
    for names, top, mount in _mounts(process):
        if names in own:
            # A container may be told the host's name for a group that is mounted as its top.
            below = own[names].relative_to(top) if own[names].is_relative_to(top) else Path()
            yield from ((mount / each, names) for each in (below, *below.parents))


def _mounts(process: Path) -> Iterator[tuple[_Hierarchy, str, Path]]:
    """For each mount of groups that limit memory, the group at its top and its place."""
    for line in _lines(process / "mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[0] == "cgroup2" or (system[0] == "cgroup" and "memory" in system[-1].split(",")):
            yield _V2 if system[0] == "cgroup2" else _V1, mount[3], Path(mount[4])


def _numbers(file: Path) -> dict[str, int]:
    """From lines such as "VmSize: 1024 kB"."""
    rows = (line.replace(":", " ").split() for line in _lines(file))
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _lines(file: Path) -> list[str]:
    try:
        return [line for line in file.read_bytes().decode(errors="replace").split("\n") if line]
    except OSError:
        return []
