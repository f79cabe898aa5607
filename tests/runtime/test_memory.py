"""The default memory limit, and arguments that are larger than memory."""

import itertools
import subprocess
import sys

import pytest

import knapfold as kf
from knapfold.runtime import limits
from knapfold.runtime.memory import available_memory

MIB = 2**20
V1 = "cgroup cgroup rw,cpu,memory"
V2 = "cgroup2 cgroup2 rw"
ITEMS = {"v": [1, 2, 3]}


@pytest.fixture
def available(tmp_path):
    """MiB, on a system with 4096 available, these groups, and this process in one of them."""

    def available(membership, system, groups, top="/"):
        files = {
            "proc/meminfo": "MemFree: 1 kB\nMemAvailable:    4194304 kB\n",
            "proc/self/cgroup": f"7:pids:/other\n{membership}\n",
            "proc/self/mountinfo": f"9 1 0:9 / /x rw - tmpfs  rw\n"
            f"36 32 0:33 {top} {tmp_path}/groups rw shared:9 - {system}\n",
        }
        for group, contents in groups.items():
            files |= {f"groups/{group}/memory.{name}": text for name, text in contents.items()}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return available_memory(tmp_path / "proc/self") / MIB

    return available


def v1(limit, usage=0, cache=0):
    stat = f"inactive_file 1\ntotal_inactive_file {cache * MIB}"
    return {"limit_in_bytes": limit * MIB, "usage_in_bytes": usage * MIB, "stat": stat}


def v2(limit, usage=0, cache=0):
    stat = f"anon 1\nactive_file {cache * MIB // 2}\ninactive_file {cache * MIB // 2}"
    return {"max": limit * MIB if limit else "max", "current": usage * MIB, "stat": stat}


@pytest.mark.parametrize(
    ("membership", "system", "groups", "expected"),
    [
        ("0::/job/step", V2, {"job": v2(None), "job/step": v2(500, 100)}, 400),
        ("0::/job/step", V2, {"job": v2(900, 700), "job/step": v2(500, 100)}, 200),
        ("0::/job/step", V2, {"job/step": v2(None), "neighbour": v2(1)}, 4096),
        ("0::/", V2, {".": v2(500, 490, cache=400)}, 410),
        ("0::/", V2, {".": v2(500, 510)}, 0),
        ("0::/", V2, {".": v2(9000)}, 4096),
        ("4:cpu,memory:/job/step", V1, {".": v1(2**43 - 1), "job/step": v1(500, 300, 100)}, 300),
        ("4:cpu,memory:/job/step\n0::/", V1, {"job": v1(250), "job/step": v1(500)}, 250),
        ("4:cpu:/job", V1, {"job": v1(250)}, 4096),
    ],
)
def test_the_tightest_group_above_the_process(available, membership, system, groups, expected):
    assert available(membership, system, groups) == expected


@pytest.mark.parametrize(("top", "expected"), [("/box", 300), ("/elsewhere", 500)])
def test_a_container_has_its_own_group_at_the_top(available, top, expected):
    assert available("4:memory:/box/job", V1, {".": v1(500), "job": v1(300)}, top) == expected


def test_a_system_with_no_proc_is_asked_through_psutil(tmp_path, monkeypatch):
    import psutil

    reported = psutil.virtual_memory()._replace(available=77 * MIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: reported)
    assert available_memory(tmp_path / "self") == 77 * MIB


UNDER_ULIMIT = """
import resource, sys
resource.setrlimit(resource.{}, (400 * 2**20, 400 * 2**20))
held = bytearray(100 * 2**20)
from knapfold.runtime.limits import Budget
print(Budget().memory // 2**20, "psutil" in sys.modules)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_default_is_half_of_what_ulimit_leaves(limit):
    command = [sys.executable, "-c", UNDER_ULIMIT.format(limit)]
    mebibytes, has_psutil = subprocess.check_output(command, timeout=120).split()
    assert (100 < int(mebibytes) < 150, has_psutil) == (True, b"False")


@pytest.mark.parametrize("lazy", [lambda: range(10**9), lambda: range(10**30), itertools.count])
@pytest.mark.parametrize(
    ("what", "call"),
    [
        ("marks", lambda many: kf.Problem(ITEMS, marks=many)),
        ("rules", lambda many: kf.Problem(ITEMS, subject_to=many)),
        ("chosen ids", lambda many: kf.Problem(ITEMS).check(0 for _ in many)),
        ("problems", kf.solve_many),
        ("items", kf.Problem),
        ("ids in forbid", kf.forbid),
    ],
)
def test_more_than_memory_holds_is_refused(monkeypatch, lazy, what, call):
    monkeypatch.setattr(limits, "_available_memory", lambda _: 4 * MIB)
    with pytest.raises(kf.InputError, match=f"{what}.* do not fit in memory"):
        call(lazy())


def test_a_column_that_memory_cannot_hold_is_refused():
    with pytest.raises(kf.InputError, match='cells in "v", which do not fit'):
        kf.Problem({"v": range(10**15)})


def test_marks_count_once_for_each_item(monkeypatch):
    monkeypatch.setattr(limits, "_available_memory", lambda _: 64 * MIB)
    assert kf.solve(ITEMS, maximize="v", marks=range(2000)).value == 6
    with pytest.raises(kf.InputError, match="marks for each of 10,000 items"):
        kf.Problem({"v": [1] * 10_000}, marks=range(2000))
