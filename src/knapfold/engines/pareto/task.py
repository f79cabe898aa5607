"""A branch that waits for its next sweep, and the choice of that sweep's target."""

from __future__ import annotations

import math
from dataclasses import dataclass

from knapfold.engines.pareto.branch import Branch

_WORK_RATIO = 4.0
"""Each sweep should do about this many times the work of the one before."""


@dataclass(eq=False)
class Task:
    branch: Branch
    bound: int
    """No selection in the branch beats both this and the best one known."""
    gap: float
    """How far under the branch's priced bound the next target lies."""
    width: int
    depth: int = 0
    growth: float = 2.0
    last_work: int = 0
    improving: bool = True
    """Whether the last look for a better selection found one."""
    room: float = 1.0
    """Guards with this many steps to spare are checked after a sweep, not during it."""
    smooth: bool = False
    """Whether it is known to have no lump."""
    by_count: list[Branch] | None = None

    def target(self, floor: int) -> int:
        """The value that the next sweep tries to reach, given the least that would be news."""
        if self.gap * math.sqrt(self.growth) >= self.branch.bound - floor:
            return floor
        return max(min(self.branch.bound + 1 - math.ceil(self.gap), self.bound), floor)

    def gap_to(self, target: int) -> int:
        """How many values lie from the target up to the priced bound."""
        return self.branch.bound + 1 - target

    def lower(self, target: int, work: int) -> None:
        """Record that a sweep of this much work settled everything from the target up."""
        power = math.log(_WORK_RATIO) / math.log(max(work / max(self.last_work, 1), 2.0))
        self.growth = min(max(self.growth**power, 1.1), 4.0)
        self.gap = self.gap_to(target) * self.growth
        self.bound, self.last_work = target - 1, work

    def retreat(self, target: int) -> None:
        """The target was too hard. If it was a long step from the bound, try half the step."""
        proved, failed = max(self.branch.bound - self.bound, 1), self.gap_to(target)
        if self.last_work and failed > 2 * proved:
            self.growth = math.sqrt(min(failed / proved, self.growth))
            self.gap = proved * self.growth
