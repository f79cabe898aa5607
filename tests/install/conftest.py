"""Installations outside the checkout.

Each gets just the dependencies that the wheel declares. They are linked from the environment that
runs the tests, so that nothing is downloaded, and pip confirms that they satisfy the wheel.
"""

import importlib.metadata
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]


class Installation:
    def __init__(self, folder, wheel, extra=""):
        self.prefix, self.home, self.work = folder / "venv", folder / "home", folder / "work"
        self.home.mkdir()
        self.work.mkdir()
        venv.create(self.prefix, symlinks=True)
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": self.prefix}))
        for distribution in dependencies(wheel, extra):
            link(distribution, packages)
        wanted = f"{wheel}[{extra}]" if extra else wheel
        python = self.prefix / "bin" / "python"
        subprocess.run([*PIP, "--python", python, "install", "--no-index", wanted], check=True)

    def run(self, program, *arguments, under=(), **variables):
        """Run one of its programs, with nothing of this process's environment."""
        return subprocess.run(
            [*under, self.prefix / "bin" / program, *arguments],
            cwd=self.work,
            env={"HOME": str(self.home), "PATH": os.defpath, **variables},
            capture_output=True,
            text=True,
            timeout=300,
        )


def dependencies(wheel, extra):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (each for each in archive.namelist() if each.endswith(".dist-info/METADATA"))
        own = importlib.metadata.PathDistribution(zipfile.Path(archive, name).parent)
        found, seen, waiting = {"knapfold": own}, set(), {("knapfold", ""), ("knapfold", extra)}
        while waiting := waiting - seen:
            name, extra = wanted = waiting.pop()
            seen.add(wanted)
            found[name] = found.get(name) or importlib.metadata.distribution(name)
            for each in map(Requirement, found[name].requires or []):
                if not each.marker or each.marker.evaluate({"extra": extra}):
                    waiting |= {(canonicalize_name(each.name), more) for more in ("", *each.extras)}
    return [each for each in found.values() if each is not own]


def link(distribution, packages):
    for name in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
        if not (packages / name).exists():
            (packages / name).symlink_to(distribution.locate_file(name))


def build(source, folder):
    command = ["wheel", "--no-deps", "--no-index", "--no-build-isolation", "--wheel-dir", folder]
    subprocess.run([*PIP, *command, source], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="session")
def bare(tmp_path_factory):
    """From a built wheel, without extras."""
    folder = tmp_path_factory.mktemp("bare")
    return Installation(folder, build(CHECKOUT, folder))


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """From a git URL, with every extra."""
    if not shutil.which("git"):
        pytest.skip("git is absent")
    folder = tmp_path_factory.mktemp("full")
    repository = folder / "repository"
    git = ["git", "--git-dir", repository / ".git", "--work-tree", CHECKOUT]
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no"]
    subprocess.run(["git", "init", "--quiet", repository], check=True)
    subprocess.run([*git, "add", "--all"], check=True, cwd=CHECKOUT)
    subprocess.run([*git, *author, "commit", "--quiet", "--message", "The work tree"], check=True)
    return Installation(folder, build(f"git+{repository.as_uri()}", folder), "all")
