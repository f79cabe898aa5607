"""Single derivations and sets of edges: following, checking and trimming them.

A derivation is given by `choice`, an edge for each node, or as a list of its edges.
Arrays by node have a last slot for NONE, the missing tail.
"""

from __future__ import annotations

from knapfold.arrays import NONE, Flags, Floats, Indices, Integers
from knapfold.kernels.view import CircuitView


def follow(circuit: CircuitView, choice: Indices, edges: Indices) -> int:
    """List the edges of the root's derivation, level by level. Returns how many there are."""
    edges[0] = choice[circuit.nodes - 1]
    done, found = 0, 1
    while done < found:
        left, right = circuit.left[edges[done]], circuit.right[edges[done]]
        done += 1
        if left != NONE:
            edges[found] = choice[left]
            found += 1
        if right != NONE:
            edges[found] = choice[right]
            found += 1
    return found


def flag_passed(circuit: CircuitView, edges: Indices, passed: Flags) -> None:
    """Flag the nodes that a derivation passes."""
    passed[circuit.nodes - 1] = True
    for place in range(len(edges)):
        passed[circuit.left[edges[place]]] = passed[circuit.right[edges[place]]] = True


def list_departures(choice: Indices, costs: Floats, most: float, listed: Floats) -> int:
    """List the costs up to `most` of the edges that no node chooses. Returns how many there are."""
    count = first = 0
    for node in range(len(choice) + 1):
        stop = choice[node] if node < len(choice) else len(costs)
        for edge in range(first, stop):
            listed[count] = costs[edge]
            count += 1 if costs[edge] <= most else 0
        first = stop + 1
    return count


def add_marks(circuit: CircuitView, edges: Indices, marks: Integers) -> int:
    """Returns the value of the edges."""
    value = 0
    for place in range(len(edges)):
        edge = edges[place]
        value += circuit.value[edge]
        if circuit.item[edge] != NONE:
            marks[circuit.item[edge]] += circuit.mark[edge]
    return value


def add_chosen_marks(
    circuit: CircuitView, choice: Indices, waiting: Indices, marks: Integers
) -> int:
    """`follow` and `add_marks` in one walk, down through memory. `waiting` has room by node."""
    value = 0
    waiting[0], count = circuit.nodes - 1, 1
    while count:
        count -= 1
        node = waiting[count]
        while node != NONE:
            edge = choice[node]
            value += circuit.value[edge]
            if circuit.item[edge] != NONE:
                marks[circuit.item[edge]] += circuit.mark[edge]
            node = circuit.left[edge]
            if circuit.right[edge] != NONE:
                waiting[count], node = node, circuit.right[edge]
                count += 1
    return value


def keeps_guards(circuit: CircuitView, edges: Indices, counter: int, totals: Integers) -> bool:
    """Fills in the total at each edge, which come as `follow` lists them.

    So going backwards meets the tails in reverse order too.
    """
    unused = len(edges)
    for place in range(len(edges) - 1, -1, -1):
        edge = edges[place]
        total, guard = circuit.steps[edge, counter], circuit.guard[edge]
        if circuit.right[edge] != NONE:
            unused -= 1
            total += totals[unused]
        if circuit.left[edge] != NONE:
            unused -= 1
            total += totals[unused]
        totals[place] = total
        if guard != NONE and not (
            circuit.floors[guard, counter] <= total <= circuit.ceilings[guard, counter]
        ):
            return False
    return True


def trim(circuit: CircuitView, keep: Flags, used: Flags) -> None:
    """Leave in `keep` only the edges on derivations of the root, and flag their heads as `used`."""
    used[NONE] = True
    for node in range(circuit.nodes):
        used[node] = False
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            keep[edge] &= used[circuit.left[edge]] & used[circuit.right[edge]]
            used[node] |= keep[edge]
    for node in range(circuit.nodes - 1):
        used[node] = False
    for node in range(circuit.nodes - 1, -1, -1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            keep[edge] &= used[node]
            if keep[edge]:
                used[circuit.left[edge]] = used[circuit.right[edge]] = True


def steer(circuit: CircuitView, aims: Integers, totals: Integers, choice: Indices) -> None:
    """Give each node the edge that brings its total on the first counter nearest to its aim."""
    totals[NONE] = nearest = 0
    for node in range(circuit.nodes):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            total = totals[circuit.left[edge]] + totals[circuit.right[edge]]
            total += circuit.steps[edge, 0]
            distance = max(total - aims[node], aims[node] - total)
            if edge == circuit.edge_start[node] or distance < nearest:
                totals[node], choice[node], nearest = total, edge, distance


def measure_lumps(circuit: CircuitView, choice: Indices, members: Flags, sizes: Indices) -> None:
    """sizes[v] = how many members hang from `v` without a break. It starts at zero."""
    for node in range(circuit.nodes):
        if members[node]:
            edge = choice[node]
            sizes[node] = 1 + sizes[circuit.left[edge]] + sizes[circuit.right[edge]]


def ban_detours(circuit: CircuitView, pivot: int, leads: Flags, allowed: Flags) -> None:
    """Leave `allowed` only the derivations that pass the pivot. `leads` starts false.

    A node that can lead to the pivot has its items, so in a derivation with both, it does.
    """
    leads[pivot] = True
    for node in range(pivot + 1, circuit.nodes):
        first, stop = circuit.edge_start[node], circuit.edge_start[node + 1]
        for edge in range(first, stop):
            leads[node] |= leads[circuit.left[edge]] | leads[circuit.right[edge]]
        for edge in range(first, stop if leads[node] else first):
            allowed[edge] = leads[circuit.left[edge]] | leads[circuit.right[edge]]


class Collapse:
    """Makes the core of the kept edges, measured against each node's default derivation."""

    def __init__(
        self, circuit: CircuitView, choice: Indices, keep: Flags, defaults: Integers, image: Indices
    ) -> None:
        self.circuit, self.choice, self.keep = circuit, choice, keep
        self.defaults = defaults
        """By node, the value of its default derivation, then its totals. It starts at zero."""
        self.image = image
        """By node, the core's node that stands for it. NONE while it has only its default."""

    def survey(self, staying: Indices) -> tuple[int, int]:
        """List the nodes that stay, and return how many nodes and edges do.

        A node goes if it has one edge left, no guard, and at most one tail that stays.
        """
        if self.circuit.counters == 1:  # A constant lets the compiler drop the inner loop.
            return self._survey(staying, 1)
        return self._survey(staying, self.circuit.counters)

    def _survey(self, staying: Indices, counters: int) -> tuple[int, int]:
        nodes = edges = 0
        root = self.circuit.nodes - 1
        for node in range(root + 1):
            edge = self.choice[node]
            if not self.keep[edge]:
                continue
            left, right = self.circuit.left[edge], self.circuit.right[edge]
            self.defaults[node, 0] = self.circuit.value[edge] + self._below(left, right, 0)
            for k in range(counters):
                below = self._below(left, right, k + 1)
                self.defaults[node, k + 1] = self.circuit.steps[edge, k] + below
            kept, first, second = self._kept_edges(node), self.image[left], self.image[right]
            settled = kept == 1 and self.circuit.guard[edge] == NONE
            if settled and node < root and min(first, second) == NONE:
                self.image[node] = max(first, second)
            else:
                self.image[node], staying[nodes] = nodes, node
                nodes, edges = nodes + 1, edges + kept
        return nodes, edges

    def write(self, staying: Indices, core: CircuitView, departures: Indices) -> None:
        """Fill in the core's edges, and the origin of each departure. Guards keep their rows."""
        core.edge_start[0] = copy = count = 0
        for image in range(len(staying)):
            node = staying[image]
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                if self.keep[edge]:
                    self._copy(node, edge, core, copy)
                    core.item[copy], core.mark[copy] = NONE, 0
                    if edge != self.choice[node]:
                        core.item[copy], core.mark[copy], departures[count] = count, 1, edge
                        count += 1
                    copy += 1
            core.edge_start[image + 1] = copy

    def write_tiers(self, staying: Indices, tier_start: Indices) -> int:
        """Those that have a node left. Returns how many do."""
        tier = tiers = stop = 0
        for image in range(len(staying)):
            if staying[image] >= stop:
                while self.circuit.tier_start[tier] <= staying[image]:
                    tier += 1
                tier_start[tiers], stop = image, self.circuit.tier_start[tier]
                tiers += 1
        tier_start[tiers] = len(staying)
        return tiers

    def _copy(self, node: int, edge: int, core: CircuitView, copy: int) -> None:
        left, right = self.circuit.left[edge], self.circuit.right[edge]
        first, second = self.image[left], self.image[right]
        core.left[copy] = second if first == NONE else first
        core.right[copy] = first if first == NONE else second
        core.guard[copy] = self.circuit.guard[edge]
        change = self._below(left, right, 0) - self.defaults[node, 0]
        core.value[copy] = self.circuit.value[edge] + change
        for k in range(self.circuit.counters):
            change = self._below(left, right, k + 1) - self.defaults[node, k + 1]
            core.steps[copy, k] = self.circuit.steps[edge, k] + change

    def _below(self, left: int, right: int, column: int) -> int:
        return int(self.defaults[right, column] + self.defaults[left, column])

    def _kept_edges(self, node: int) -> int:
        kept = 0
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            kept += 1 if self.keep[edge] else 0
        return kept
