"""The valid selections, best first."""

from knapfold.questions.ranked.targets import ranked

__all__ = ["ranked"]
