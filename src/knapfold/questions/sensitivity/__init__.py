"""Each item's best value when it is forced in, and when it is forced out."""

from knapfold.questions.sensitivity.forcing import force
from knapfold.questions.sensitivity.ways import sensitivity

__all__ = ["force", "sensitivity"]
