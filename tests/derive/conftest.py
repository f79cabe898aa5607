import pytest

from knapfold.derive import roads
from knapfold.derive.tabling import Effort


@pytest.fixture
def tabled(monkeypatch):
    """Tabling takes its time, so that tracing does not take over."""
    table = roads.table_function
    monkeypatch.setattr(roads, "table_function", lambda *given: table(*given[:5], Effort.FULL))


@pytest.fixture(autouse=True)
def derived_or_refused(untried):
    """These tests are about derivations."""
