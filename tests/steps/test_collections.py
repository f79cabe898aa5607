"""Objectives that build a collection and look at it. Each trace must agree with Python."""

import heapq
import itertools
import math
import re
import statistics
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field

import numpy as np
import pytest

from knapfold.structures.structure import as_structure
from tests.derive.harness import a_tree, records
from tests.steps.oracle import agrees, is_refused, replays

LIST, TREE = as_structure(records(18, 4)), a_tree(14, 3)
SHIFTS = "-", "E", "N"
AGREEING, REFUSED = [], []


def case(table, structure=LIST, labels=(False, True)):
    def register(function):
        table.append(pytest.param(function, structure, labels, id=function.__name__))
        return function

    return register


on_a_list, on_shifts, on_a_tree = case(AGREEING), case(AGREEING, LIST, SHIFTS), case(AGREEING, TREE)
must_be_refused = case(REFUSED)


def number(digits):
    total = 1
    for digit in digits:
        total = (7 * total + digit) % 1009
    return total


def chosen_of(xs):
    return [x for x in xs if x.marked]


def line_of(xs):
    return "".join(x.mark for x in xs)


# Lists that are built and read


@on_a_list
def a_part_is_begun_anew(xs):
    parts, part = [], []
    for x in xs:
        part.append(x)
        if x.marked:
            parts.append(part)
            part = []
    parts.append(part)
    return number(sum(y.weight for y in each) + 3 * len(each) for each in parts)


@on_a_list
def the_last_part_grows(xs):
    parts = [[]]
    for x in xs:
        parts[-1].append(x.weight)
        if x.marked:
            parts.append([])
    return number(max(each, default=0) for each in parts)


@on_a_list
def the_last_part_grows_or_a_new_one_begins(xs):
    parts = []
    for x in xs:
        if x.marked or not parts:
            parts.append([x])
        else:
            parts[-1].append(x)
    return number(each[0].value + 2 * each[-1].weight + len(each) for each in parts)


@on_a_list
def the_last_load_grows(xs):
    loads = [0]
    for x in xs:
        if x.marked:
            loads.append(0)
        loads[-1] += x.weight
    return number(loads) + max(loads) - min(loads)


@on_a_list
def the_last_load_grows_in_a_branch(xs):
    loads, was_marked = [], False
    for x in xs:
        if x.marked and not was_marked:
            loads.append(0)
        if x.marked:
            loads[-1] += x.weight
        elif loads and x.weight % 2:
            loads[-1] -= 1
        was_marked = x.marked
    return number(loads) + len(loads) + (loads[-2] if len(loads) > 1 else 0)


@on_a_list
def the_last_part_grows_in_a_branch(xs):
    parts, was_marked = [], False
    for x in xs:
        if x.marked:
            if not was_marked:
                parts.append([])
            parts[-1].append(x.weight)
        was_marked = x.marked
    return number(sum(each) + 2 * len(each) for each in parts)


@on_a_list
def the_last_load_is_changed_and_taken_off(xs):
    loads, gone = [1, 2], 0
    for x in xs:
        if x.marked and x.weight % 2:
            loads.append(x.weight)
        elif x.marked and loads:
            loads[-1] *= 2
        elif loads and x.value % 3 == 0:
            gone = 3 * gone + loads.pop()
    return number(loads) + gone


@on_a_list
def means_of_the_chosen(xs):
    total = count = score = 0
    for x in xs:
        total, count = total + (x.value - 4) * x.marked, count + x.marked
        mean = total / count if count else 0
        score += int(mean) + round(mean, 1) + mean // 2 + mean % 3 + (mean > 1.5) + abs(-mean)
        score += max(mean, 1) + total / (count - 2.5) + math.ceil(mean * mean) + (mean == 2)
    return score


@on_a_list
def a_state_is_looked_up_by_the_one_before(xs):
    following = {("idle", True): "warm", ("warm", True): "hot", ("hot", True): "hot"}
    state, states = "idle", []
    for x in xs:
        states.append(state := following.get((state, x.marked), "idle"))
    return number(map(len, states))


@on_a_list
def a_part_is_listed_before_it_is_filled(xs):
    parts, part = [], None
    for x in xs:
        if x.marked:
            part = []
            parts.append(part)
        if part is not None:
            part.append(x.weight)
    return number(sum(each) for each in parts)


@on_a_list
def a_deque_that_python_works_off(xs):
    recent, total = deque(), 0
    for x in xs:
        while recent and recent[0].id < x.id - 11:
            total += recent.popleft().weight
        if x.marked:
            recent.append(x)
    return total + sum(x.value for x in recent)


def share_of(x, loads):
    if loads[x.team] > 20:
        raise OverflowError(f"{x.team} is full")
    return 60 // (loads[x.team] % 4)


@on_a_list
def errors_are_caught(xs):
    loads, total, notes = {}, 0, []
    for x in chosen_of(xs):
        try:
            try:
                total += 1
                total += share_of(x, loads)
            except KeyError:
                loads[x.team] = 0
            assert x.weight != 5
        except ZeroDivisionError as error:
            notes.append(str(error))
        except (ArithmeticError, AssertionError):
            continue
        else:
            total *= 2
        loads[x.team] += x.weight
    return total + 100 * len(notes)


@on_a_list
def a_part_is_cleared(xs):
    part, total = [], 0
    for x in xs:
        part.append(x.weight)
        if x.marked:
            total += sum(part) ** 2 + any(each > 4 for each in part)
            part.clear()
    return total


@on_a_list
def a_loop_over_a_part_leaves_early(xs):
    part, total = [], 0
    for x in xs:
        part = [] if x.marked else [*part, x]
        seen = 0
        for y in part:
            seen += y.weight
            if seen > 30:
                return total - y.id
            if y.weight == 1:
                break
            total += seen
        else:
            total += 100
    return total


@on_a_list
def two_passes_over_each_part(xs):
    part, total = [], 0
    for x in xs:
        part.append(x)
        if x.marked:
            heaviest = max(y.weight for y in part)
            total += sum((heaviest - y.weight) * x.id for y in part)
            part = []
    return total


@on_a_list
def a_library_reads_each_part(xs):
    part, total = [], 0
    for x in xs:
        part.append(x.weight)
        if x.marked:
            total += statistics.median_low(part) + sorted(part)[0]
            part = []
    return total


@on_a_list
def a_set_and_an_object_are_begun_anew(xs):
    teams, line, total = set(), Line(), 0
    for x in xs:
        teams.add(x.team)
        line.words.append(x.weight)
        line.width += x.weight
        if x.marked:
            total += len(teams) * line.width + len(line.words)
            teams, line = set(), Line()
    return total


@dataclass
class Line:
    width: int = 0
    words: list = field(default_factory=list)


@on_a_list
def appends_until_a_break(xs):
    kept = []
    for x in xs:
        if x.marked and x.weight > 4:
            kept.append(-1)
            break
        kept.append(x.weight + x.marked)
    return number(kept)


@on_a_list
def a_stack_of_numbers(xs):
    stack, total = [], 0
    for x in xs:
        if x.marked:
            stack.append(x.weight)
        elif stack:
            total = 2 * total + stack.pop()
    return total + len(stack)


@on_a_list
def the_last_few_are_kept(xs):
    recent, total = [], 0
    for x in xs:
        if x.marked:
            recent = [*recent, x.id][-3:]
        total += sum(recent) + (recent[0] if len(recent) == 3 else 0)
    return total


@on_a_list
def a_queue_that_python_works_off(xs):
    recent, total = [], 0
    for x in xs:
        while recent and recent[0] < x.id - 3:
            recent.pop(0)
        if x.marked:
            recent.append(x.id)
        total += len(recent) ** 2
    return total


@on_a_list
def a_heap_of_ends(xs):
    ends, total = [], 0
    for x in xs:
        while ends and ends[0] <= x.id:
            heapq.heappop(ends)
        if x.marked:
            heapq.heappush(ends, x.id + x.weight)
        total += len(ends)
    return total


@on_a_list
def messages_that_nothing_reads(xs):
    errors, level = [], 0.5
    for x in xs:
        level += x.price * x.marked
        if level > 9:
            errors.append(f"{x.id}: {level:.1f} after {len(errors)}")
    return len(errors) + 10 * (not errors)


@on_shifts
def work_inside_each_group(xs):
    total = 0
    for mark, group in itertools.groupby(xs, key=lambda x: x.mark):
        block = list(group)
        total += (mark == "N") * sum(x.weight for x in block) + len(block) * block[0].value
    return total


@on_shifts
def groups_of_work_hold_any_shifts(xs):
    groups = itertools.groupby(xs, key=lambda x: x.marked)
    return number(sum(x.mark == "N" for x in group) for is_on, group in groups if is_on)


@on_a_list
def groups_of_the_chosen(xs):
    return number(len(list(y)) for _, y in itertools.groupby(chosen_of(xs), key=lambda x: x.team))


# Indices, slices, sorts and pairs


@on_a_list
def pairs_by_zip(xs):
    stops = [x.id for x in xs if x.marked]
    return (
        number(b - a for a, b in zip(stops, stops[1:], strict=False))
        + number(b - 2 * a for a, b in zip(stops[:-1], stops[1:], strict=True))
        + number(b * a for a, b in zip(stops, [*stops[1:], 30], strict=False))
        + number(b - a for a, b in zip([0, *stops[:-1]], stops, strict=False))
        + number(b - a for a, b in zip([0] + stops, stops + [30], strict=True))
        + number(c - a + b for a, b, c in zip(stops, stops[1:], stops[2:], strict=False))
    )


@on_a_list
def zip_with_other_lists(xs):
    heavy = [x.id for x in xs if x.marked and x.weight > 3]
    return (
        number(x.weight * w for x, w in zip(chosen_of(xs), [5, 3, 1], strict=False))
        + number(x.weight * k for k, x in zip(itertools.count(1), chosen_of(xs), strict=False))
        + number(x.id - y for x, y in zip(chosen_of(xs), heavy, strict=False))
    )


@on_a_list
def neighbours_by_index(xs):
    chosen = chosen_of(xs)
    return (
        number(chosen[k].id - chosen[k - 1].id for k in range(1, len(chosen)))
        + number(chosen[k + 2].id - chosen[k].weight for k in range(len(chosen) - 2))
        + number(x.id * chosen[k - 1].weight for k, x in enumerate(chosen) if k)
        + number(x.id * chosen[k + 1].weight for k, x in enumerate(chosen[:-1]))
        + number(chosen[k].weight for k in range(len(chosen) - 1, -1, -2))
        + number(range(len(chosen) + 2))
    )


@on_a_list
def slices_by_index(xs):
    chosen = chosen_of(xs)
    return (
        number(sum(x.weight for x in chosen[k : k + 3]) for k in range(len(chosen) - 2))
        + sum(x.team == y.team for k, x in enumerate(chosen) for y in chosen[k + 1 :])
        + sum(x.weight > y.weight for k, x in enumerate(chosen) for y in chosen[:k])
    )


@on_a_list
def ends_and_slices(xs):
    weights = [x.weight for x in xs if x.marked]
    parts = weights[-2:], weights[:3], weights[1:-1], weights[2:4], weights[-3:-1], weights[::2]
    ends = (weights[0] + 3 * weights[-1] + weights[1] * weights[-2]) if len(weights) > 1 else 0
    return number(map(number, (*parts, weights[::-1], weights[-3:5]))) + ends


@on_a_list
def the_chosen_are_unpacked(xs):
    chosen = chosen_of(xs[:3])
    if len(chosen) != 2:
        return 0
    first, second = chosen
    return first.weight - 2 * second.value + second.marked


@on_a_list
def sorted_by_a_field(xs):
    chosen = sorted(chosen_of(xs), key=lambda x: (x.weight, -x.value))
    again = chosen_of(xs)
    again.sort(key=lambda x: x.team, reverse=True)
    return number(b.id - a.id for a, b in itertools.pairwise(chosen)) + number(x.id for x in again)


@on_shifts
def sorted_by_a_mark(xs):
    return number(x.id for x in sorted(xs, key=lambda x: (x.mark, x.weight)))


@on_a_list
def the_greatest_few(xs):
    weights = [x.weight for x in xs if x.marked]
    return sum(sorted(weights)[-3:]) + 5 * sum(heapq.nsmallest(2, weights))


@on_a_list
def all_pairs_and_triples(xs):
    chosen = chosen_of(xs[:9])
    return (
        sum(a.weight * b.value for a, b in itertools.combinations(chosen, 2))
        + sum(a.id < b.weight for a, b in itertools.permutations(chosen, 2))
        + sum(a.id * k for a, k in itertools.product(chosen, [1, 2]))
        + number(x.id for x in itertools.islice(reversed(chosen), 2))
    )


@on_a_list
def a_slice_between_chosen_positions(xs):
    starts = [at for at, x in enumerate(xs) if x.marked]
    total = 0
    for start, stop in zip(starts, [*starts[1:], len(xs)], strict=False):
        total += max(x.weight for x in xs[start:stop]) * len(xs[start + 1 : stop])
        for at in range(start, stop):
            total += xs[at].value * (at - start)
    return total


@on_shifts
def a_slice_since_the_last_rest(xs):
    start = total = 0
    for at, x in enumerate(xs):
        if not x.marked:
            total += sum(y.mark == "N" for y in xs[start:at]) + (xs[start].mark == "E")
            start = min(at + 1, len(xs) - 1)
    return total


@on_a_list
def a_level_at_the_last_chosen(xs):
    levels, last = [0], 0
    for at, x in enumerate(xs):
        levels.append(levels[-1] + x.weight * x.marked - levels[last] // 2)
        last = at if x.marked else last
    return levels[-1]


# Strings


@on_shifts
def a_line_is_searched(xs):
    line = line_of(xs)
    found = "NE" in line, line.startswith(("E", "-N")), line.endswith("--"), line == "-" * 18
    return number(found) + line.count("NN") + 7 * line.count("E") + (line[2] == line[-1])


@on_shifts
def regular_expressions(xs):
    patterns = (
        r"[EN]{4}|N[E]|-[EN]-",
        r"^-*E",
        r"N-?$",
        r"(?<!N)N(?!N)",
        r"([EN])\1\1",
        r"(?i)e.{2,3}?n",
        r"(?=.*EE)(?!.*NNN).*",
        r"(-|EN)*N?",
    )
    line = line_of(xs)
    ways = re.search, re.match, re.fullmatch
    found = (bool(way(pattern, line)) for pattern in patterns for way in ways)
    return number(found) + (re.compile("EN").search(line) is None)


@on_shifts
def a_line_is_split(xs):
    line = line_of(xs)
    blocks = [each for each in line.split("-") if each]
    return (
        number(len(each) + each.count("N") for each in blocks)
        + number(map(len, line.replace("-", " ").split()))
        + len(line.lstrip("-"))
        + len(line[3:9].strip("-"))
    )


@on_shifts
def all_matches_are_found(xs):
    line = line_of(xs)
    return (
        number(each.count("N") for each in re.findall("[EN]{2,}", line))
        + number(each.start() * len(each.group()) for each in re.finditer("-+", line))
        + number(map(len, re.split("[-E]+", line) + re.split("N", line)))
        + len(re.findall("-[EN]-|NNN", f"-{line}-"))
        + 7 * bool(re.findall("E+N", line))
    )


@on_a_list
def a_word_is_looked_up(xs):
    costs, word, total = {"a": 3, "ab": 5, "ba": 7, "bca": 11, "": 13}, "", 0
    for x in xs:
        word += x.team
        if x.marked:
            total += costs.get(word, 20 * len(word)) + VOCABULARY.get(word, len(word))
            total += word in {"aa", "cb"}
            word = ""
    return total


VOCABULARY = {"b": -9, "cc": -40, "abc": -70}


@on_a_list
def lines_are_joined(xs):
    lines, words = [], []
    for x in xs:
        words.append(x.team * x.weight)
        if x.marked:
            lines.append(", ".join(words))
            words = []
    return number(len(each) + ("a, b" in each) for each in lines)


# Dicts, counters and sets


@on_a_list
def a_counter_by_team(xs):
    sizes = Counter(x.team for x in xs if x.marked)
    top = sorted(sizes.values(), reverse=True)
    return (
        len(sizes)
        + 3 * max(sizes.values(), default=0)
        + 5 * min(sizes.values(), default=9)
        + 7 * sum(1 for each in sizes.values() if each >= 2)
        + 11 * (top[:2] == [3, 2])
        + 13 * (sizes.most_common(1)[0][1] if sizes else 0)
        + 17 * (sizes == {"a": 1})
        + sizes["b"] * sizes.total()
    )


@on_a_list
def many_keys_are_ranked(xs):
    loads = defaultdict(int)
    for x in xs:
        if x.marked:
            loads[x.id % 7] += x.weight
    top = sorted(loads.values())
    return sum(top[-2:]) + 3 * sum(top[:2]) + (top[1] * top[-1] if len(top) > 1 else 0)


@on_a_list
def a_loop_over_keys_in_any_order(xs):
    loads, total, worst, notes = {}, 0, 0, []
    for x in chosen_of(xs):
        loads[x.team] = loads.get(x.team, 0) + x.weight
    for team, load in loads.items():
        over = max(0, load - 9)
        total += over * len(team)
        worst = max(worst, load)
        if over:
            notes.append(team)
    for load in loads.values():
        if load > 25:
            return -1
    return total + worst + 100 * len(notes) + number(loads[each] for each in sorted(loads))


@on_a_list
def lists_by_key(xs):
    teams = defaultdict(list)
    for x in chosen_of(xs):
        teams[x.team].append(x)
    return sum(number(x.id for x in each) + each[-1].weight for each in teams.values())


@on_a_list
def keys_that_come_in_order(xs):
    blocks = {}
    for x in chosen_of(xs):
        blocks.setdefault(x.id // 4, []).append(x.weight)
    return number(sum(each) for each in blocks.values())


@on_a_list
def sets_are_compared(xs):
    early, late = ({x.team for x in part if x.marked} for part in (xs[:5], xs[5:9]))
    early |= {"z"}
    tests = early <= late, early - {"z"} == late, early.isdisjoint(late), {"a", "b"} <= late
    return number(tests) + number(map(len, (early & late, early | late, early ^ late)))


@on_a_list
def entries_are_taken_out(xs):
    waiting, total = {}, 0
    for x in xs:
        if x.marked:
            waiting[x.team] = x.weight
        elif x.weight > 3:
            total += waiting.pop(x.team, -1)
        elif x.team in waiting:
            del waiting[x.team]
    return total + sum(waiting.values())


@on_a_list
def items_as_keys(xs):
    taken = set(chosen_of(xs))
    return sum(a in taken and b not in taken for a, b in itertools.pairwise(xs))


@on_a_list
def one_is_picked_and_the_rest_are_compared(xs):
    leader = next((x for x in xs if x.marked and x.weight > 3), None)
    return -1 if leader is None else sum(x.team == leader.team for x in chosen_of(xs))


@must_be_refused
def a_sum_of_keys_that_are_strings(xs):
    word = ""
    for team in Counter(x.team for x in xs if x.marked):
        word += team
    return word == "ab"


@must_be_refused
def a_helper_notes_the_order_of_keys(xs):
    order = []

    def note(team):
        order.append(team)
        return 1

    total = sum(note(team) for team in {x.team for x in xs if x.marked})
    return total + (order == ["a", "b"])


# Walks


@on_shifts
def runs_by_two_indices(xs):
    at, total = 0, 0
    while at < len(xs):
        end = at
        while end < len(xs) and xs[end].mark == xs[at].mark:
            end += 1
        total += (end - at) ** 2 * xs[at].weight
        at = end
    return total


@on_a_list
def an_index_skips_ahead(xs):
    at, total = 0, 0
    while at < len(xs):
        if not xs[at].marked:
            at += 1
            continue
        if xs[at].weight == 5:
            break
        total += xs[at].value
        at += xs[at].weight
    else:
        total += 1000
    return total + at


@on_a_list
def an_index_falls(xs):
    at, longest = len(xs) - 1, 0
    while at >= 0:
        if xs[at].marked:
            top = at
            while at >= 0 and xs[at].marked:
                at -= 1
            longest = max(longest, top - at)
        else:
            at -= 1
    return longest


@on_a_tree
def a_stack_of_nodes(tree):
    stack, total = [(tree, 0)], 0
    while stack:
        node, above = stack.pop()
        if not node.item.marked and above > 4:
            continue
        total = (3 * total + above) % 1009
        for child in node.children:
            stack.append((child, 0 if node.item.marked else above + node.item.weight))
    return total


@on_a_tree
def a_queue_of_nodes(tree):
    queue, order = deque([tree]), []
    while queue:
        node = queue.popleft()
        order.append(node.item.weight)
        if node.item.marked:
            queue.extend(node.children)
    return number(order) + len(queue)


@on_a_tree
def a_chain_of_ancestors(tree, above=None):
    above = [] if above is None else above
    own = sum(each.weight for each in above) + (above[-1].value if above else 0)
    below = [*above, tree.item] if tree.item.marked else above
    return own + sum(a_chain_of_ancestors(child, below) for child in tree.children)


# Arrays


def marks_of(xs):
    return np.array([x.marked for x in xs])


@on_a_list
def arithmetic_on_arrays(xs):
    on, weights = marks_of(xs), np.array([x.weight for x in xs])
    level = 5 + np.cumsum(np.where(on, weights, -2))
    return int(
        level.min()
        + 2 * np.max(level[3:] - level[:-3])
        + weights @ on
        + weights.dot(~on & (weights > 2))
        + np.abs(np.diff(on.astype(int), prepend=0)).sum()
        + np.diff(on).sum()
        + np.insert(level, 2, 7)[1:4].sum().item()
        + np.maximum(level - 9, 0).sum()
        + np.clip(level, 0, 7)[-1]
        + 3 * (level >= 0).all()
        + 5 * np.any(on[1:] + on[:-1] == 0)
        + (np.maximum.accumulate(level) - level).max()
    )


@on_a_list
def shapes_of_arrays(xs):
    on = marks_of(xs) * 1
    windows = np.lib.stride_tricks.sliding_window_view(on, 4)
    return (
        number(on.reshape(-1, 6).sum(axis=1))
        + number(on.reshape(3, 6).T.max(axis=1).tolist())
        + number(np.convolve(on, [1, 2, 3], "valid"))
        + number(np.convolve(np.ones(4, dtype=int), on, mode="same"))
        + number(windows.sum(-1))
        + number(np.roll(on, 1) - np.append(on[1:], 0))
        + number(np.bincount(np.arange(18) % 4, weights=on))
        + int(np.median(on[:5]))
    )


@on_a_list
def arrays_of_the_chosen(xs):
    on, weights = marks_of(xs), np.array([x.weight for x in xs])
    places = np.flatnonzero(on)
    gaps = np.diff(np.concatenate(([-1], places, [18])))
    return int(
        weights[on].sum()
        + gaps.max()
        + (np.diff(places) < 2).sum()
        + (weights[places] * places).sum()
        + np.array([x.value for x in xs if x.marked], dtype=int).cumsum().max(initial=0)
        + places.size
    )


@on_a_list
def arrays_are_assigned_to(xs):
    load = np.zeros(21, dtype=int)
    early = load[:5]
    for x in xs:
        if x.marked:
            load[x.id : x.id + 3] += x.weight
    load[load > 8] = 8
    return number(load) + int(early.sum())


@must_be_refused
def a_narrow_array_wraps_round(xs):
    return int((marks_of(xs).astype(np.uint8) - 1).sum())


@must_be_refused
def a_wide_sum_wraps_round(xs):
    return int((marks_of(xs) * 2**62).sum())


@pytest.mark.parametrize(("function", "structure", "labels"), AGREEING)
def test_the_trace_agrees_with_python(function, structure, labels):
    replays(function, structure, labels)


@pytest.mark.parametrize(("function", "structure", "labels"), REFUSED)
def test_what_has_no_sound_trace_is_refused(function, structure, labels):
    assert is_refused(function, structure, True, labels)


def test_a_string_is_searched_for_a_word_that_a_mark_spells(traced):
    def varies(xs):
        tail = ""
        for x in xs:
            tail = (tail + x.mark)[-4:]
            if tail.endswith(x.mark * 3):
                return False
        return True

    rows = [{"value": at % 3} for at in range(6)]
    agrees(varies, as_structure(rows), False, ("A", "C", "G"))
