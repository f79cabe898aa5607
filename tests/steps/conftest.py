import pytest

from tests.steps.forcing import only_tracing


@pytest.fixture
def traced():
    with only_tracing():
        yield


@pytest.fixture(autouse=True)
def derived_or_refused(untried):
    """These tests are about derivations."""
