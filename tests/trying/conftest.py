import pytest

from knapfold import derive
from knapfold.errors import RuleError


@pytest.fixture
def underivable(monkeypatch):
    """No function of the user's is derived, however much the derivations learn."""

    def refuse(*given, **options):
        raise RuleError("It is not derived.", "Write it anew.", "rules.py", 1)

    monkeypatch.setattr(derive, "derive_rule", refuse)
    monkeypatch.setattr(derive, "derive_objective", refuse)
