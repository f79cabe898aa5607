from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from knapfold import jit

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return folder


@pytest.fixture(params=["plain", "compiled"])
def either_mode(request, monkeypatch):
    """Run a test with kernels as plain Python, and again with them compiled."""
    monkeypatch.setattr(jit.mode, "fixed", True)
    monkeypatch.setattr(jit.mode, "compiled", request.param == "compiled")
