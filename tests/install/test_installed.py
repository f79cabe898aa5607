import json
import os
import re
import shutil
import stat
import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("install")  # So that one worker builds, and not each.

README = Path(__file__).resolve().parents[2] / "README.md"
PACK = ["--maximize", "value", "--rule", "weight <= 50"]


def first_example():
    return re.search(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)[1]


def solve(installation, *flags, file="items.csv", **how):
    (installation.work / "items.csv").write_text("value,weight\n60,10\n100,20\n120,30\n")
    return installation.run("knapfold", "solve", file, *PACK, "--json", *flags, **how)


def assert_usable(installation, **how):
    (installation.work / "example.py").write_text(first_example(), encoding="utf-8")
    ran = installation.run("python", "example.py", **how)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout
    page = installation.work / "page.html"
    page.unlink(missing_ok=True)
    ran = solve(installation, "--report", page.name, **how)
    assert (ran.stderr, json.loads(ran.stdout)["value"]) == ("", 220)
    assert "<svg" in page.read_text(encoding="utf-8")


COMPILED = "bare", "full", "from_checkout", "from_git"
SLOW = [pytest.param(name, marks=pytest.mark.slow_install) for name in COMPILED]


@pytest.mark.parametrize("name", ["uncompiled", *SLOW])
def test_the_first_example_runs_and_a_report_is_written(request, name):
    installation = request.getfixturevalue(name)
    place = installation.run("python", "-c", "import knapfold; print(knapfold.__file__)").stdout
    assert Path(place.strip()).is_relative_to(installation.prefix)
    assert Path(place.strip()).with_name("py.typed").exists()
    assert_usable(installation)
    said = installation.run("knapfold", "compile")
    assert said.returncode == 0
    assert "C compiler" in said.stderr if name == "uncompiled" else "are compiled" in said.stdout


def test_without_a_compiler_a_large_problem_warns_once(uncompiled):
    solve = "kf.solve({'a': [1, 2] * 20_000}, maximize='a', subject_to='independent').value"
    code = f"import knapfold as kf; print({solve}, {solve})"
    ran = uncompiled.run("python", "-W", "always", "-c", code)
    assert ran.stdout == "40000 40000\n"
    assert ran.stderr.count("Install a C compiler") == 1


def test_the_sdist_holds_nothing_that_was_built(sdist, checkout):
    with tarfile.open(sdist) as archive:
        files = {each.name: archive.extractfile(each).read() for each in archive if each.isfile()}
    assert any(name.endswith("kernels/bands.pxd") for name in files)
    built = re.compile(r"/build/|/kernels/_\w+/|\.(c|o|so|pyd|pyc|stamp)\s*$", re.MULTILINE)
    (listing,) = (text for name, text in files.items() if name.endswith("SOURCES.txt"))
    assert not [
        name for name in [*files, *listing.decode().splitlines()] if built.search(f"/{name}")
    ]
    for place in checkout, README.parent:
        assert not [name for name, text in files.items() if os.fsencode(f"{place}/") in text]


@pytest.mark.slow_install
def test_extras_work_where_they_are_installed(full):
    assert solve(full, "--output", "plan.xlsx").returncode == 0
    assert json.loads(solve(full, file="plan.xlsx").stdout)["value"] == 220


@pytest.mark.parametrize(
    ("flags", "extra"),
    [(["--output", "plan.xlsx"], "excel"), (["--scheduler", "none://"], "dask")],
)
@pytest.mark.slow_install
def test_a_missing_extra_names_the_install_command(bare, flags, extra):
    ran = solve(bare, *flags)
    assert ran.returncode == 2
    assert re.search(rf"pip install .*\[{extra}\]", ran.stderr)


@contextmanager
def read_only(*folders):
    paths = [*folders, *(each for folder in folders for each in folder.rglob("*"))]
    modes = {path: path.stat().st_mode for path in paths if not path.is_symlink()}
    try:
        for path, mode in modes.items():
            path.chmod(mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        yield
    finally:
        for path, mode in modes.items():
            path.chmod(mode)


@pytest.mark.slow_install
def test_it_runs_where_its_folder_and_home_are_read_only(bare):
    # Root ignores permission bits until it gives up this capability.
    under = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    under = under if os.geteuid() == 0 and shutil.which("setpriv") else []
    probe = "import os; print(os.access(os.environ['HOME'], os.W_OK))"
    with read_only(bare.prefix, bare.home):
        if bare.run("python", "-c", probe, under=under).stdout != "False\n":
            pytest.skip("this user can write to a read-only folder")
        assert_usable(bare, under=under)
        assert "are compiled" in bare.run("knapfold", "compile", under=under).stdout
