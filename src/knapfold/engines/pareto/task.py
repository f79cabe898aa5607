"""A branch that waits for its next sweep, and the choice of that sweep's target."""

from __future__ import annotations

import math

from knapfold.engines.pareto.branch import Branch
from knapfold.policy import ParetoPolicy
from knapfold.runtime.deferred import dataclass


@dataclass(eq=False)
class Task:
    branch: Branch
    bound: int
    """No selection in the branch beats both this and the incumbent."""
    gap: float
    """How far under the branch's Lagrangian bound the next target lies."""
    width: int
    depth: int
    policy: ParetoPolicy

    def __post_init__(self) -> None:
        self.growth, self.last_work = self.policy.first_growth, 0
        self.guard_room = self.policy.guard_room
        self.improving = True
        """Whether the last beam search found a better selection."""
        self.smooth = False
        """Whether the branch is known to have no lump."""
        self.by_count: list[Branch] | None = None

    @classmethod
    def first(cls, branch: Branch, bound: int, policy: ParetoPolicy, depth: int = 0) -> Task:
        """For a branch that was priced from scratch."""
        return cls(branch, bound, branch.heat, policy.first_width, depth, policy)

    def half(self, branch: Branch, gap: int) -> Task:
        """For a part of this task's branch, which goes on where this one failed."""
        bound = min(branch.bound, self.bound)
        return Task(branch, bound, gap, self.width, self.depth + 1, self.policy)

    def target(self, wanted: int) -> int:
        """The value that the next sweep tries to reach, given the least that would be news."""
        if self.gap * math.sqrt(self.growth) >= self.branch.bound - wanted:
            return wanted
        return max(min(self.branch.bound + 1 - math.ceil(self.gap), self.bound), wanted)

    def gap_to(self, target: int) -> int:
        """How many values lie from the target up to the Lagrangian bound."""
        return self.branch.bound + 1 - target

    def lower(self, target: int, work: int) -> None:
        """Record that a sweep of this much work settled everything from the target up."""
        policy = self.policy
        rise = max(work / max(self.last_work, 1), math.sqrt(policy.work_ratio))
        growth = self.growth ** (math.log(policy.work_ratio) / math.log(rise))
        self.growth = min(max(growth, policy.least_growth), policy.most_growth)
        self.gap = self.gap_to(target) * self.growth
        self.bound, self.last_work = target - 1, work

    def widen(self, failed: int) -> None:
        """The target was too hard. If it was a long step from the bound, try half the step."""
        policy = self.policy
        # Past the widest beam, a pause in the proof would serve nothing.
        is_narrow = self.width <= policy.widest_beam
        self.width = self.width * policy.widening if is_narrow else policy.widest
        proved, tried = max(self.branch.bound - self.bound, 1), self.gap_to(failed)
        if self.last_work and tried > policy.first_growth * proved:
            self.growth = math.sqrt(min(tried / proved, self.growth))
            self.gap = proved * self.growth
