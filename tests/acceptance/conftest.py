import pytest


@pytest.fixture(autouse=True)
def derived_or_refused(untried):
    """These tests are about derivations."""
