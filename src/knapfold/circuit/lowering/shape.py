"""The rules about a graph's shape, as control states that refine a frame of its forest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from knapfold import kernels
from knapfold.arrays import NONE, Flags, Indices, Integers
from knapfold.automata.elimination import Forest, Growth, eliminate
from knapfold.automata.model import Condition, Limit, Step
from knapfold.automata.tables import Effect
from knapfold.circuit.lowering.frame import Frame, Guesses
from knapfold.circuit.lowering.outcomes import Outcomes
from knapfold.circuit.lowering.width import Room
from knapfold.kernels import bags
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.adjacency import Adjacency

_BETWEEN_PAUSES = 2**16 if kernels.COMPILED else 2**11
"""In transitions. Memory is checked at each pause, so they come often."""


@dataclass(frozen=True, eq=False)
class Shape:
    outcomes: Outcomes
    forest: Forest
    growth: Growth
    may_have: Flags
    """By item: whether it may be unchosen, and whether chosen."""

    @classmethod
    def of(cls, graph: Adjacency, condition: Condition, allowed: Flags, budget: Budget) -> Shape:
        """For a condition of censuses and limits. Refuses a graph that is plainly too wide."""
        outcomes = Outcomes.of(condition)
        may_have = np.column_stack([allowed[:, 0], allowed[:, 1:].any(axis=1)])
        growth = Growth(outcomes.keeps_apart, outcomes.has_pieces, outcomes.has_serving)
        if outcomes.are_all_alike:  # Only users' functions read the edges. Fit the dearer kind.
            growth = Growth(has_serving=True)
        forest = eliminate(graph, budget, growth, may_have)
        if outcomes.cases and not outcomes.are_all_alike and may_have.any(axis=1).all():
            Room(forest, growth, budget).require_least()
        return cls(outcomes, forest, growth, may_have)

    def refine(self, frames: list[Frame], budget: Budget) -> list[Frame]:
        """Each frame, with only the runs that keep the rules: one for each case that has any."""
        if self.outcomes.are_all_alike:
            return frames
        made: list[Frame] = []
        for frame in frames if self.outcomes.cases else []:
            room = Room(self.forest, self.growth, budget, sum(len(each.left) for each in made))
            if (runs := self._explore(frame, room)) is not None:
                cases = (self._case(runs, *each, room) for each in self.outcomes.cases.items())
                made += filter(None, cases)
        return made

    def _explore(self, frame: Frame, room: Room) -> _Runs | None:
        forest, items = self.forest, len(self.may_have)
        kernels.expect(100 * forest.cost)
        near, may = np.zeros((items, forest.width + 1), np.int64), np.zeros((items, 2), np.int64)
        bags.survey(
            forest.preorder,
            forest.parents,
            forest.slots,
            forest.bags,
            forest.links,
            self.may_have,
            near,
            may,
        )
        closes = np.zeros(len(frame.layer_right) + 1, np.bool_)
        closes[frame.layer_right] = True
        vertices = frame.current[frame.first_edges]

        def pause(refiner: bags.Refiner) -> None:
            done = np.asarray(refiner.done)[: refiner.layer]
            room.require(refiner.edges + refiner.coming, refiner.rows.nbytes, done, vertices)

        refiner = bags.Refiner(frame, forest, near, may, self.outcomes, pause, _BETWEEN_PAUSES)
        if not refiner.run(closes):
            return None
        found, first_node = np.asarray(refiner.found), np.asarray(refiner.first_node)
        chosen, known = np.asarray(refiner.guesses), np.asarray(refiner.known)
        guesses = Guesses(chosen[: refiner.nodes], known.tolist(), forest.bags.tolist())
        outcomes = refiner.last_outcomes()
        return _Runs(frame, found[: refiner.edges], first_node[:NONE], outcomes, guesses)

    def _case(
        self, runs: _Runs, limits: tuple[Limit, ...], accepted: Flags, room: Room
    ) -> Frame | None:
        if not (is_accepted := accepted[runs.outcomes]).any():
            return None
        frame, finishes = runs.ending_in(is_accepted, room)
        frame = replace(frame, limits=frame.limits + limits)
        if (counter := self.outcomes.counter) is None:
            return frame
        stepping = [Effect((*each.steps, Step(counter, 1)), each.guards) for each in frame.effects]
        effect = frame.effect + finishes * np.int32(len(stepping))
        return replace(frame, effects=frame.effects + stepping, effect=effect)


@dataclass(frozen=True, eq=False)
class _Runs:
    """Every transition that an exploration found, whether or not it leads anywhere."""

    frame: Frame
    found: Indices
    first_node: Integers
    """By layer."""
    outcomes: Integers
    """By state of the last layer."""
    guesses: Guesses

    def ending_in(self, accepted: Flags, room: Room) -> tuple[Frame, Indices]:
        """The runs to these last states, which become the root. Also which edges finish a piece."""
        last = int(self.first_node[-1])
        live = np.concatenate([np.zeros(last, np.bool_), accepted, [False]])
        sizes = np.zeros(len(live), np.int32)
        bags.count_live(self.found, live, sizes)
        live[NONE] = False
        before = np.cumsum(live, dtype=np.int32) - live
        root = before[last]
        edge_start = np.append(0, np.cumsum(sizes[live])).astype(np.int32)
        edge_start = np.append(edge_start[: root + 1], edge_start[-1])
        room.hold(int(edge_start[-1]))
        left, right, source = edges = np.empty((3, edge_start[-1]), np.int32)
        number = np.where(live, np.minimum(before, root), np.int32(NONE))
        bags.sort_live(self.found, number, edge_start.copy(), edges)
        frame, taken = self.frame, source >> 1
        refined = replace(
            frame,
            layer_start=np.append(before[self.first_node], root + 1).astype(np.int32),
            edge_start=edge_start,
            left=left,
            right=right,
            current=frame.current.take(taken),
            level=frame.level.take(taken),
            effect=frame.effect.take(taken),
            copies=None if frame.copies is None else frame.copies.take(taken),
            guesses=replace(self.guesses, chosen=self.guesses.chosen[live[:NONE]]),
        )
        return refined, source & 1
