"""A real cluster, on the loopback interface only, whose workers are this test's own processes."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import knapfold as kf
from knapfold.cli.main import main

distributed = pytest.importorskip("distributed")

PATIENCE = 120


@contextmanager
def worker(client, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address]
    command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    command += ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    before = len(client.nthreads())
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            client.wait_for_workers(before + 1, timeout=PATIENCE)
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        worker(client, tmp_path_factory.mktemp("worker")),
    ):
        yield client


def solve(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["solve", "days.csv", "--by", "day", "--maximize", "pay", "--json", *arguments])
    return ending.value.code, *capsys.readouterr()


@pytest.fixture
def days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    rows = "".join(f"{day},{day * hour % 7}\n" for day in range(9) for hour in range(day))
    Path("days.csv").write_text(f"day,pay\n{rows}9,oops\n")
    Path("rules.py").write_text("def two(xs):\n    return sum(x.marked for x in xs) == 2\n")


def test_workers_that_lack_the_source_agree_with_a_loop(client, problems, assert_as_in_a_loop):
    assert_as_in_a_loop(kf.solve_many(problems, client))


def test_the_command_line_prints_the_same_with_a_scheduler(client, days, capsys):
    here = solve(capsys, "--rule", "rules.py:two")
    there = solve(capsys, "--rule", "rules.py:two", "--scheduler", client.scheduler.address)
    assert here[:2] == there[:2]
    statuses = [each["status"] for each in json.loads(there[1])]
    assert statuses == ["infeasible", *["optimal"] * 7, "error"]


@pytest.mark.parametrize("scheme", ["tcp", "misspelt"])
def test_a_scheduler_that_does_not_answer_is_bad_input(days, scheme):
    command = [sys.executable, "-m", "knapfold", "count", "days.csv", "--time-limit", "3"]
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        command += ["--scheduler", f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"]
        ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert ran.returncode == 2
    (message,) = ran.stderr.splitlines()
    assert "No Dask scheduler answers" in message


def test_a_worker_killed_midway_loses_nothing(client, problems, assert_as_in_a_loop, tmp_path):
    repeats, busy_when_killed = 4, []
    steady = set(client.nthreads())
    with worker(client, tmp_path) as doomed:
        (address,) = set(client.nthreads()) - steady

        def kill_once_busy(done, total):
            if not busy_when_killed and client.processing()[address]:
                doomed.kill()
                busy_when_killed.append(done < total)

        results = kf.solve_many(problems * repeats, client.get_executor(), progress=kill_once_busy)
    assert busy_when_killed == [True]
    for start in range(0, len(results), len(problems)):
        assert_as_in_a_loop(results[start : start + len(problems)])


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_scheduler_that_dies_ends_the_wait(tmp_path, as_executor):
    file = tmp_path / "scheduler.json"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--scheduler-file", file]
    command += ["--host", "127.0.0.1", "--port", "0"]
    command += ["--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    # Enough for batches of several, which are sent again while the client tries to reconnect.
    problems = [kf.Problem({"v": [at]}, maximize="v") for at in range(130)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as scheduler:
        try:
            options = {"scheduler_file": file, "timeout": PATIENCE, "set_as_default": False}
            with distributed.Client(**options) as client:
                client._timeout = 2  # It is patient to connect, and not to reconnect.
                threading.Timer(1, scheduler.kill).start()
                executor = client.get_executor() if as_executor else client
                results = kf.solve_many(problems, executor, time_limit=PATIENCE)
        finally:
            scheduler.kill()
    assert len(results) == 130
    assert all("The executor did not solve" in str(each) for each in results)
