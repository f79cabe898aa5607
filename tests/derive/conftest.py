import pytest

from knapfold.derive import roads


@pytest.fixture
def tabled(monkeypatch):
    """Tabling takes its time, so that tracing does not take over."""
    table = roads.table_function
    monkeypatch.setattr(
        roads, "table_function", lambda *x, **y: table(*x, **y | {"briefly": False})
    )


@pytest.fixture(autouse=True)
def derived_or_refused(untried):
    """These tests are about derivations."""
