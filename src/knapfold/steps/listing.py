"""A step program in the user's words.

A value is mostly computed as soon as its operands are known, so a layer may do some of the next
item's work, and keep that in further registers. The listing undoes this, to read as the loop does.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, islice
from typing import Any

from knapfold.arrays import NONE, Integers
from knapfold.kernels import opcodes as op
from knapfold.steps.graph import Graph, Variable, in_python
from knapfold.steps.program import StepProgram
from knapfold.steps.spelling import Name, Speller, Sum, numeral

_SEARCHED = 64
_MOST_LINES, _MOST_COUNTERS = 40, 5
_LONGEST_REPEATED, _LONGEST = 6, 14
"""The most operations in an expression that is written twice, and in any."""


def variable_of(graph: Graph, node: int) -> Variable:
    """The variable that holds a node, or else the nearest one that it is computed from."""
    waiting = [node]
    for each in waiting:
        if variable := graph.variable(each):
            return variable if each == node else variable._replace(scale=0)
        if len(waiting) < _SEARCHED:
            waiting += reversed(graph.nodes[each][1])
    return Variable("a value", "", 0)


def describe(program: StepProgram, widest: int, labels: Sequence[Any] | None) -> list[str]:
    """What the passes did, and the code of a typical layer. Numbers of copies have no `labels`."""
    layers, sets_mark = program.layers, program.walk.skeleton.sets_mark
    middle = (len(layers) - 1) // 2
    near = range(middle, middle + 1 + min(middle // 2, 24))  # The last layers are not typical.
    layer = max(near, key=lambda at: len(program.computed(at)))
    kept = "Only the best value of each is kept." if program.streams else "Every edge is stored."
    how = "at" if sets_mark[layer] else "as a child joins"
    code = list(islice(_Listing(program, layer, labels).lines(), _MOST_LINES + 1))
    return [
        f"The states that the data reaches are explored: at most {widest:,} at one item.",
        kept,
        *_counters(program),
        *dict.fromkeys(
            _register(program, layer, *each) for each in _carried(program, layer).items()
        ),
        *[f"The step {how} item number {program.walk.item[layer]:,}:"] * bool(code),
        *(f"  {line}" for line in code[:_MOST_LINES] + ["..."] * (len(code) > _MOST_LINES)),
    ]


def _counters(program: StepProgram) -> list[str]:
    names = dict.fromkeys(each.counter.name for each in program.plan.values)
    lines = [f"Counter: {x.replace('the value', 'the objective')} is only added to." for x in names]
    kinds = Counter((each.counter.name, len(each.guards)) for each in program.plan.limits)
    for (name, guards), sums in islice(kinds.items(), _MOST_COUNTERS):
        what = "is a sum with a limit" if sums == 1 else f"gives {sums:,} sums, each with a limit"
        guarded = f", and a guard on {guards:,} of its prefixes" * bool(guards)
        lines.append(f"Counter: `{name}` {what}{guarded}.")
    more = sum(list(kinds.values())[_MOST_COUNTERS:])
    return lines + [f"And {more:,} more counters."] * (more > 0)


def _register(program: StepProgram, number: int, node: int, registers: list[int]) -> str:
    graph, wishes = program.plan.computation.graph, program.registers(number)
    if graph.nodes[node][0] == op.MARK:
        return "Register: an item's mark."
    variable, cut = variable_of(graph, node), tuple(program.cuts[node].tolist())
    line = f"Register: {'' if graph.variable(node) else 'from '}`{variable.name}`"
    if node not in registers:
        return f"{line}, held as what the next steps need of it."
    if graph.is_boxed(node):
        line += ", which Python works out"
    elif variable.scale and cut[0] < cut[1] and cut != (graph.low[node], graph.high[node]):
        _, factor, offset = _in_units(variable, "")
        line += f", cut to {'..'.join(map(numeral, sorted(factor * x + offset for x in cut)))}"
    if all(map(wishes.get, registers)):
        line += f"; {'more' if wishes[node] * variable.factor > 0 else 'less'} is never worse"
    return f"{line}."


def _carried(program: StepProgram, layer: int) -> dict[int, list[int]]:
    """A layer's registers, by the value that they follow from: a named one, if there is any."""
    graph = program.plan.computation.graph
    places = program.schedule.places
    groups: dict[int, list[list[int]]] = defaultdict(list)
    for node in sorted(program.registers(layer)):
        chain = _dominators(graph, program.computed(places[node]), places)[node]
        groups[chain[-1]].append(chain)
    carried = {}
    for chains in groups.values():
        shared = _shared(chains)
        named = (each for each in shared if _is_number(graph, each))
        is_mark = graph.nodes[shared[-1]][0] == op.MARK
        carried[next(named, shared[-is_mark])] = [chain[0] for chain in chains]
    return carried


def _dominators(graph: Graph, nodes: list[int], places: Integers) -> dict[int, list[int]]:
    """For each node of a layer, itself and then those of the layer that each settle its value."""
    chains: dict[int, list[int]] = {}
    for node in nodes:
        below = [
            chains.get(each, []) for each in graph.nodes[node][1] if places[each] != op.ANYWHERE
        ]
        chains[node] = [node, *_shared(below)[-_SEARCHED:]] if below else [node]
    return chains


def _shared(chains: list[list[int]]) -> list[int]:
    return [node for node in chains[0] if all(node in chain for chain in chains[1:])]


def _is_number(graph: Graph, node: int) -> bool:
    """Whether a variable held the node as a number, so that its units are known."""
    return bool((variable := graph.variable(node)) and variable.scale)


def _in_units(variable: Variable | None, words: str) -> Name:
    if variable is None or not variable.scale:
        return Name(words)
    return Name(words, *(Fraction(x, variable.scale) for x in (variable.factor, variable.offset)))


class _Listing:
    """A value is written where it is used, unless it is carried, has a name, or is long."""

    def __init__(self, program: StepProgram, layer: int, labels: Sequence[Any] | None) -> None:
        self._program, self._graph = program, program.plan.computation.graph
        self._own, self._item = set(program.computed(layer)), program.walk.item[layer]
        self._names: dict[int, Name] = {}
        self._name_inputs(layer)
        self._inputs = set(self._names)
        self._outputs = [node for node in self._variables(layer) if node in self._own]
        self._tests = [each for each in program.plan.computation.tests if each.node in self._own]
        parts = [node for x in program.plan.values for node in x.parts if node in self._own]
        self._nodes = self._needed([*self._outputs, *(x.node for x in self._tests), *parts])
        self._name_the_rest()
        self._speller = Speller(self._graph, self._names, labels, self._item)

    def lines(self) -> Iterator[str]:
        for node in filter(self._names.__contains__, self._nodes):
            yield f"{self._names[node].words} = {self._speller.definition(node)}"
        yield from (f"require {self._speller.bounded(*each).words}" for each in self._tests)
        unchosen = self._when_unchosen()
        for tally in self._program.plan.values:
            total = Sum()
            for node in sorted(self._own.intersection(tally.parts)):
                factor = Fraction(tally.parts[node], tally.counter.scale)
                total = total.plus(
                    self._speller.value(node, factor, -factor * unchosen.get(node, 0))
                )
            yield from [f"objective += {Sum(total.parts).text.words}"] * bool(total.parts)

    def _variables(self, layer: int) -> list[int]:
        """A mark needs no name, as it is spelled by its item."""
        return [x for x in _carried(self._program, layer) if self._graph.nodes[x][0] != op.MARK]

    def _name_inputs(self, layer: int) -> None:
        walk = self._program.walk
        left = layer - 1 if walk.opens[layer] else walk.left[layer]
        for before, prefix in (left, ""), (walk.right[layer], "child."):
            for node in self._variables(before) if before != NONE else ():
                self._name(node, prefix + self._stem(node))

    def _needed(self, results: list[int]) -> list[int]:
        needed, waiting = set(), list(results)
        while waiting:
            if (node := waiting.pop()) not in needed and node not in self._inputs:
                needed.add(node)
                waiting += self._graph.nodes[node][1]
        return sorted(needed)

    def _name_the_rest(self) -> None:
        graph, sizes = self._graph, Counter[int]()
        for node in self._outputs:
            self._name(node, self._stem(node), "'")
        uses = Counter(each for node in self._nodes for each in graph.nodes[node][1])
        stems = Counter(map(self._stem, [*self._inputs, *self._nodes]))
        for node in self._nodes:
            if node in self._names or not (operands := graph.nodes[node][1]):
                continue
            size, stem = 1 + sum(sizes[each] for each in operands), self._stem(node)
            is_long = size > (_LONGEST_REPEATED if uses[node] > 1 else _LONGEST)
            if is_long or (_is_number(graph, node) and stems[stem] == 1 and uses[node]):
                self._name(node, stem)
            else:
                sizes[node] = size

    def _stem(self, node: int) -> str:
        variable = self._graph.variable(node)
        return variable.name.removesuffix("(...)") if variable else "t"

    def _name(self, node: int, stem: str, prime: str = "") -> None:
        taken = {each.words for each in self._names.values()}
        spellings = (f"{stem}{number if number > 1 else ''}{prime}" for number in count(1))
        words = next(each for each in spellings if each not in taken)
        self._names.setdefault(node, _in_units(self._graph.variable(node), words))

    def _when_unchosen(self) -> dict[int, Any]:
        """The nodes that are settled if the item is not chosen. Amounts are counted from there."""
        known: dict[int, Any] = {}
        for node in self._nodes:
            operation, operands, constants = self._graph.nodes[node]
            if operation == op.MARK:
                known |= {node: 0} if constants[0] == self._item else {}
            elif operation == op.SELECT and operands[0] in known:
                taken = operands[1 if known[operands[0]] else 2]
                known |= {node: known[taken]} if taken in known else {}
            elif operation not in (op.CALL, op.FAILED) and known.keys() >= {*operands}:
                known[node] = in_python(operation, constants)(*map(known.get, operands))
        return known
