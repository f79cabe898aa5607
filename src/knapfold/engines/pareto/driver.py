"""The search: price the limits, sweep for ever lower targets, and branch if lists grow too wide.

Every decision follows from counted work, never from the clock, so each run gives one selection.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

from knapfold.circuit.model import LayeredCircuit
from knapfold.engines import mip
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.rational import exact_bound
from knapfold.engines.pareto import branching
from knapfold.engines.pareto.agenda import Agenda
from knapfold.engines.pareto.beam_search import improve
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.lazy_guards import sweep_lazily
from knapfold.engines.pareto.planning import Order
from knapfold.engines.pareto.preparation import prepare
from knapfold.engines.pareto.sweep import Narrowing, SweepResult
from knapfold.engines.pareto.task import Task
from knapfold.engines.turns import Turns
from knapfold.policy import DEFAULT, ParetoPolicy
from knapfold.runtime.limits import Budget


def search(
    circuit: LayeredCircuit,
    budget: Budget,
    incumbent: Incumbent,
    policy: ParetoPolicy = DEFAULT.pareto,
) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    for _ in turns(circuit, budget, incumbent, policy):
        pass
    if incumbent.best is not None:
        incumbent.tighten(incumbent.best.value)


def turns(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: ParetoPolicy
) -> Turns:
    """The same, a sweep at a time."""
    if not incumbent.proved and (prepared := prepare(circuit, budget, policy)):
        yield from _search(Agenda(prepared, budget, incumbent, policy))


def glance(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: ParetoPolicy
) -> bool:
    """Only the opening beam search, for a first selection. True if that leaves nothing to do."""
    prepared = prepare(circuit, budget, replace(policy, most_with_states=0))
    if prepared is None:
        return True
    agenda = Agenda(prepared, budget, incumbent, policy)
    return _glance(agenda, Branch.unpriced(agenda.circuit)).exact


def _search(agenda: Agenda) -> Turns:
    agenda.note("Pareto lists")
    root = Branch.unpriced(agenda.circuit)
    agenda.tighten(root.bound)
    if _glance(agenda, root).exact or agenda.settled:
        return
    agenda.note("a multiplier for each limit")
    for priced in root.cooling(agenda.wanted, agenda.budget, agenda.policy):
        agenda.tighten(priced.bound)
        yield agenda.policy.cooling_work * root.circuit.edges * int((priced.multipliers != 0).sum())
    agenda.waiting.append(Task.first(priced, agenda.bound, agenda.policy))
    if agenda.circuit.counters > 1:
        yield from _work_with_highs(agenda, priced)
    yield from _work_until(agenda, math.inf)


def _glance(agenda: Agenda, root: Branch) -> SweepResult:
    """A beam search, which settles a small problem and gives a large one its first selection."""
    width = agenda.policy.glance // root.circuit.edges + 1
    plan = agenda.plan(root, agenda.wanted, Order.GIVEN)
    return agenda.sweep(plan, agenda.wanted, width, Narrowing.BEST)


def _work_until(agenda: Agenda, patience: float) -> Turns:
    while (work := agenda.work) <= patience and (task := agenda.next_task()):
        agenda.waiting += _attempt(agenda, task)
        yield agenda.work - work


def _attempt(agenda: Agenda, task: Task) -> list[Task]:
    """One exact sweep for the task's next target. Returns what is then left to do."""
    policy, target = agenda.policy, task.target(agenda.wanted)
    branch = task.branch.reaching(target, agenda.budget)
    if branch is None:
        task.lower(target, 0)
        return [task]
    outcome = _sweep_exactly(agenda, task, branch, target)
    if outcome.exact:
        task.lower(target, max(outcome.work - policy.least_work * branch.circuit.edges, 1))
        return [task]
    if (halves := branching.at_lump(agenda, task, target)) is not None:
        return halves
    if outcome.out_of_room or task.width >= _widest(branch.circuit, policy):
        improve(agenda, task, target, task.width // policy.branching_beam)
        return branching.at_choice(agenda, task, target)
    improve(agenda, task, target, task.width if task.improving else task.width // policy.idle_beam)
    return _widen(agenda, task, target, outcome.work)


def _sweep_exactly(agenda: Agenda, task: Task, branch: Branch, target: int) -> SweepResult:
    is_dear = task.width >= agenda.policy.stubborn_width
    if is_dear and (outcome := sweep_lazily(agenda, task, branch, target)):
        return outcome
    return agenda.sweep(agenda.plan(branch, target, Order.FIRM_FIRST), target, task.width)


def _widen(agenda: Agenda, task: Task, failed: int, work: int) -> list[Task]:
    """Allow wider lists, unless a better bound or branching does more."""
    policy = agenda.policy
    if task.width == policy.stubborn_width and agenda.wanted <= task.bound:
        _remove_margin(agenda, task)
    if task.bound < agenda.wanted:
        return []
    if sides := branching.by_count(agenda, task, failed):
        return sides
    task.widen(failed)
    return branching.if_telling(agenda, task, failed, work)


def _remove_margin(agenda: Agenda, task: Task) -> None:
    branch = task.branch
    if branch.lagrangian.margin > agenda.policy.notable_margin:
        bound = exact_bound(branch.circuit, branch.multipliers[-1], agenda.budget)
        task.bound = min(task.bound, bound)


def _work_with_highs(agenda: Agenda, root: Branch) -> Turns:
    """Take turns with HiGHS. A better incumbent prunes more, but the proof is the lists' own."""
    patience = _patience(agenda)
    for nodes in agenda.policy.highs_nodes:
        yield from _work_until(agenda, patience)
        if agenda.settled or not mip.available():
            return
        _consult_highs(agenda, root, nodes)
        patience *= agenda.policy.more_patience


def _consult_highs(agenda: Agenda, root: Branch, nodes: int) -> None:
    if branch := root.reaching(agenda.wanted, agenda.budget):
        agenda.note("a look for selections by HiGHS, each checked exactly")
        budget = replace(agenda.budget, memory=agenda.budget.memory - agenda.held)
        with closing(mip.consult(branch.circuit, budget, nodes)) as selections:
            for selection in selections:
                agenda.offer(selection)
                if agenda.settled:
                    return


def _patience(agenda: Agenda) -> float:
    """The work after which HiGHS is first consulted."""
    circuit, policy = agenda.circuit, agenda.policy
    is_path = not circuit.has_guards and not circuit.has_joins
    suits_lists = is_path and circuit.counters <= policy.most_to_meet
    work = policy.patience * (policy.path_patience if suits_lists else 1)
    return work + policy.patient_plans * agenda.planning_work(circuit)


def _widest(circuit: LayeredCircuit, policy: ParetoPolicy) -> int:
    """With many counters entries seldom merge, so wide lists gain less than new multipliers do."""
    if circuit.counters == 1:
        return policy.widest
    return min(max(policy.branching_width // circuit.counters**2, 1), policy.widest)
