"""The selections that differ enough from those picked so far, best first."""

from knapfold.questions.portfolio.picks import Picks
from knapfold.questions.portfolio.ways import admitted

__all__ = ["Picks", "admitted"]
