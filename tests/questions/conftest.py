import pytest

from tests.questions.policies import POLICIES


@pytest.fixture(params=POLICIES)
def policy(request):
    return POLICIES[request.param]
