from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from knapfold import Problem
from knapfold.policy import DEFAULT, TrialPolicy

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def failed_checks(tmp_path_factory):
    """Where the checked kernels of any process that a test starts record a failed check."""
    path = tmp_path_factory.mktemp("checks") / "failed"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KNAPFOLD_FAILED_CHECKS", str(path))
        yield path


@pytest.fixture(autouse=True)
def no_check_fails(failed_checks):
    yield
    if failed_checks.exists():
        kernels = failed_checks.read_text()
        failed_checks.unlink()
        pytest.fail(f"A check of bounds or overflow failed in {kernels}")


@pytest.fixture
def untried(monkeypatch):
    """A function that cannot be derived is refused, so that trying hides no gap in a derivation."""
    policy = replace(DEFAULT, trials=TrialPolicy(most_markings=0, allowance=0))
    monkeypatch.setattr(Problem, "_policy", policy)


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return folder
