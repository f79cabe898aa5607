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


def build(source, folder, **variables):
    """As pip does to install it, but with the build tools that are at hand."""
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    environment = os.environ | {"KNAPFOLD_KERNELS": ""} | variables
    subprocess.run([*PIP, "wheel", *flags, "-w", folder, source], check=True, env=environment)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A copy, with whatever has been built in it."""
    hidden = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__", "site")
    return shutil.copytree(CHECKOUT, tmp_path_factory.mktemp("copy") / "checkout", ignore=hidden)


@pytest.fixture(scope="session")
def sdist(checkout):
    command = [sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", checkout.parent]
    subprocess.run([*command, checkout], check=True, cwd=checkout.parent)
    (archive,) = checkout.parent.glob("*.tar.gz")
    return archive


@pytest.fixture(scope="session")
def wheel(tmp_path_factory, sdist):
    """The one that `make test` compiles."""
    return build(sdist, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="session")
def bare(tmp_path_factory, wheel):
    """From the sdist, without extras."""
    return Installation(tmp_path_factory.mktemp("bare"), wheel)


@pytest.fixture(scope="session")
def full(tmp_path_factory, wheel):
    """With every extra."""
    return Installation(tmp_path_factory.mktemp("full"), wheel, "all")


@pytest.fixture(scope="session")
def uncompiled(tmp_path_factory, sdist):
    """From the sdist, with nothing on the PATH."""
    folder = tmp_path_factory.mktemp("uncompiled")
    return Installation(folder, build(sdist, folder, PATH=str(folder), CC="cc"))


@pytest.fixture(scope="session")
def from_checkout(tmp_path_factory, checkout):
    folder = tmp_path_factory.mktemp("from_checkout")
    return Installation(folder, build(checkout, folder))


@pytest.fixture(scope="session")
def from_git(tmp_path_factory, checkout):
    if not shutil.which("git"):
        pytest.skip("git is absent")
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no"]
    for command in ["init", "--quiet"], ["add", "--all"], [*author, "commit", "-qm", "All of it"]:
        subprocess.run(["git", *command], check=True, cwd=checkout)
    folder = tmp_path_factory.mktemp("from_git")
    return Installation(folder, build(f"git+{checkout.as_uri()}", folder))
