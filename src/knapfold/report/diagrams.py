"""An automaton cut down to what is worth drawing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from knapfold.solving.explanation import Diagram

_MOST_MERGED = 300
"""Merging is quadratic at worst, and a larger automaton would not become legible."""


def simplified(diagram: Diagram) -> Diagram:
    """Without the states that lead to no acceptance. The start stays first."""
    live = _renamed(diagram, {state: new for new, state in enumerate(sorted(_live(diagram)))})
    reads_a_tree = any(child is not None for _, child, _, _ in live.moves)
    return _merged(live) if reads_a_tree and len(live.states) <= _MOST_MERGED else live


def _live(diagram: Diagram) -> set[int]:
    needs: dict[int, set[int]] = defaultdict(set)
    for source, child, _, target in diagram.moves:
        needs[target] |= {each for each in (source, child) if each is not None}
    live, waiting = {0, *diagram.accepting}, [*diagram.accepting]
    while waiting:
        found = needs[waiting.pop()] - live
        live |= found
        waiting += found
    return live


def _merged(diagram: Diagram) -> Diagram:
    """Merge the states that the same marks lead to, such as a node's and its finished subtree's."""
    group: dict[int | None, int] = {state: min(state, 1) for state in range(len(diagram.states))}
    while True:
        ways: dict[int, set[Hashable]] = {state: set() for state in range(len(diagram.states))}
        for source, child, mark, target in diagram.moves:
            ways[target].add((group.get(source), group.get(child), mark))
        numbers: dict[Hashable, int] = {}
        finer = {
            state: numbers.setdefault((group[state], frozenset(each)), len(numbers))
            for state, each in ways.items()
        }
        if finer == group:
            return _renamed(diagram, finer)
        group.update(finer.items())


def _renamed(diagram: Diagram, names: dict[int, int]) -> Diagram:
    """`names` gives rising numbers to the states that stay."""
    words: dict[int, dict[str, None]] = defaultdict(dict)
    for state, name in names.items():
        words[name][diagram.states[state]] = None
    new: dict[int | None, int | None] = {None: None, **dict(names.items())}
    moves = [
        (new[source], new[child], mark, names[target])
        for source, child, mark, target in diagram.moves
        if source in new and child in new and target in new
    ]
    return Diagram(
        diagram.rule,
        [" / ".join(each) for each in words.values()],
        sorted({names[state] for state in diagram.accepting}),
        list(dict.fromkeys(moves)),
    )
