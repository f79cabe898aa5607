"""A step program in the user's words."""

from __future__ import annotations

from fractions import Fraction

from knapfold.kernels import opcodes as op
from knapfold.steps.graph import Graph, Variable
from knapfold.steps.program import StepProgram

_SEARCHED = 64
_MOST_LINES = 40
_FORMS = {
    op.MIN: "min({0}, {1})",
    op.MAX: "max({0}, {1})",
    op.MUL: "{0} * {1}",
    op.DIV: "{0} // {1}",
    op.MOD: "{0} % {1}",
    op.SELECT: "{1} if {0} else {2}",
    op.FAILED: "raised({0})",
}


def variable_of(graph: Graph, node: int) -> Variable:
    """The variable that holds a node, or else the nearest one that it is computed from."""
    waiting = [node]
    for each in waiting:
        if variable := graph.variable(each):
            return variable if each == node else variable._replace(scale=0)
        if len(waiting) < _SEARCHED:
            waiting += reversed(graph.nodes[each][1])
    return Variable("a value", "", 0)


def describe(program: StepProgram, widest: int) -> list[str]:
    """What the passes did, and the code of a typical layer."""
    layers, sets_mark = program.layers, program.walk.skeleton.sets_mark
    near = range(len(layers) // 2, min(len(layers) // 2 + 24, len(layers) - 1))
    layer = max(
        near, key=lambda at: (len(layers[at].registers), len(program.schedule.computed[at]))
    )
    kept = "Only the best value of each is kept." if program.streams else "Every edge is stored."
    how = "at" if sets_mark[layer] else "as a child joins"
    return [
        f"The states that the data reaches are explored: at most {widest:,} at one item.",
        kept,
        *_counters(program),
        *_registers(program, layer),
        f"The step {how} item number {program.walk.item[layer]:,}, in whole units:",
        *(f"  {line}" for line in _Listing(program, layer).lines()[:_MOST_LINES]),
    ]


def _counters(program: StepProgram) -> list[str]:
    lines = ["Counter: the objective is only added to."] if program.plan.values else []
    for tally in program.plan.limits[:5]:
        guards = f", and a guard on {len(tally.guards):,} of its prefixes" * bool(tally.guards)
        lines.append(f"Counter: `{tally.counter.name}` is a sum with a limit{guards}.")
    more = len(program.plan.limits) - 5
    return lines + [f"And {more:,} more counters."] * (more > 0)


def _registers(program: StepProgram, number: int) -> list[str]:
    graph, layer, lines = program.plan.computation.graph, program.layers[number], []
    wishes = [0] * (len(layer.registers) - len(layer.wishes)) + layer.wishes
    for node, wish in zip(layer.registers, wishes, strict=True):
        variable, cut = variable_of(graph, node), program.cuts.get(node)
        line = f"Register: {'' if graph.variable(node) else 'from '}`{variable.name}`"
        if node in graph.boxed:
            line += ", which Python works out"
        elif variable.scale and cut and cut != (graph.low[node], graph.high[node]):
            ends = sorted(
                Fraction(variable.factor * x + variable.offset, variable.scale) for x in cut
            )
            line += f", cut to {float(ends[0]):,.10g}..{float(ends[1]):,.10g}"
        if wish:
            line += f"; {'more' if wish * variable.factor > 0 else 'less'} is never worse"
        lines.append(f"{line}.")
    return list(dict.fromkeys(lines))


class _Listing:
    """A value is written where it is used, unless it has a name, is kept, or is used twice."""

    def __init__(self, program: StepProgram, layer: int) -> None:
        self._program, self._layer = program, layer
        self._graph, self._nodes = program.plan.computation.graph, program.schedule.computed[layer]
        self._names: dict[int, str] = {}

    def lines(self) -> list[str]:
        graph, computation, own = self._graph, self._program.plan.computation, set(self._nodes)
        uses = [each for node in self._nodes for each in graph.nodes[node][1]]
        kept, lines = self._program.layers[self._layer].registers, []
        for node in self._nodes:
            if graph.nodes[node][0] != op.MARK and (node in kept or uses.count(node) > 1):
                spelled = self._spelled(node)
                lines.append(f"{self._name(node)} = {spelled}")
        for node, low, high in (each for each in computation.tests if each.node in own):
            sides = [str(each) for each in (low, self._operand(node), high) if each is not None]
            lines.append(f"require {' <= '.join(sides)}")
        for tally in self._program.tallies:
            parts = [(self._operand(x), times) for x, times in tally.parts.items() if x in own]
            lines += [f"{tally.counter.name} += {_sum(parts, 0)}"] * bool(parts)
        return lines

    def _name(self, node: int) -> str:
        if node not in self._names:
            variable, taken = self._graph.variable(node), self._names.values()
            name = (
                variable.name if variable else f"t{sum(each[1:].isdigit() for each in taken) + 1}"
            )
            while name in taken:
                name += "'"
            self._names[node] = name
        return self._names[node]

    def _operand(self, node: int) -> str:
        operation, operands, _ = self._graph.nodes[node]
        is_own = node in self._nodes or (not operands and operation != op.MARK)
        if node in self._names or not is_own:
            return self._name(node)
        is_bare = not operands or operation in (op.MIN, op.MAX, op.LOOKUP, op.CALL, op.FAILED)
        return self._spelled(node) if is_bare else f"({self._spelled(node)})"

    def _spelled(self, node: int) -> str:
        operation, operands, constants = self._graph.nodes[node]
        parts = [self._operand(each) for each in operands]
        if operation == op.LINEAR:
            return _sum(list(zip(parts, constants, strict=False)), constants[-1])
        if operation == op.LOOKUP:
            values = constants[0].values
            return f"{list(values) if len(values) <= 6 else 'table'}[{parts[0]}]"
        if operation in (op.AT_MOST, op.EQUAL):
            return f"{parts[0]} {'==' if operation == op.EQUAL else '<='} {constants[0]}"
        if operation in (op.MARK, op.CALL):
            return "mark" if operation == op.MARK else f"python({', '.join(parts)})"
        return _FORMS[operation].format(*parts)


def _sum(parts: list[tuple[str, int]], offset: int) -> str:
    terms = [name if abs(times) == 1 else f"{_short(abs(times))} * {name}" for name, times in parts]
    signs = [times < 0 for _, times in parts]
    if offset or not parts:
        terms, signs = [*terms, _short(abs(offset))], [*signs, offset < 0]
    text = "".join(
        f" {'-' if minus else '+'} {term}" for minus, term in zip(signs, terms, strict=True)
    )
    return text[3:] if not signs[0] else f"-{text[3:]}"


def _short(number: int) -> str:
    return str(number) if number < 10**12 else f"2**{number.bit_length() - 1}..."
