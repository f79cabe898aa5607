import pytest

from tests.steps.forcing import only_tracing


@pytest.fixture
def traced():
    with only_tracing():
        yield
