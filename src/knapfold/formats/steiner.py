"""Steiner tree problems, as SteinLib and PACE 2018 write them.

Their costs lie on edges, and knapfold chooses items. So each edge becomes an item between its two
ends, and the cheapest connected selection that holds the terminals is the Steiner tree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import field
from decimal import Decimal
from typing import Any

from knapfold.formats.content import Content
from knapfold.formats.lines import Lines
from knapfold.formats.source import Source
from knapfold.runtime.deferred import dataclass
from knapfold.structures.adjacency import Adjacency
from knapfold.structures.columns import Column
from knapfold.structures.exact import shown
from knapfold.structures.table import Origin, Table

_PASSED_OVER = ("comment", "comments", "tree decomposition", "presolve", "drawing")
_PLAIN_ONLY = "Only the plain problem is read: edges with costs and no direction, and terminals."
_MOST_LONE_NODES = 1_000_000


@dataclass
class Network:
    """Nodes are numbered from 1."""

    nodes: int = 0
    ends: list[tuple[int, int]] = field(default_factory=list)
    costs: list[int | Decimal] = field(default_factory=list)
    terminals: set[int] = field(default_factory=set)
    places: dict[int, tuple[Decimal, Decimal]] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The nodes, and then the edges."""
        nodes = range(1, self.nodes + 1)
        columns: dict[str, list[Any]] = {
            "id": [*nodes, *self._edge_ids()],
            "cost": [0] * self.nodes + self.costs,
            "terminal": [int(node in self.terminals) for node in nodes] + [0] * len(self.ends),
        }
        for axis, name in enumerate("xy" if len(self.places) == self.nodes > 0 else ""):
            at = {node: place[axis] for node, place in self.places.items()}
            columns[name] = [at[x] for x in nodes] + [(at[a] + at[b]) / 2 for a, b in self.ends]
        return columns

    @property
    def adjacency(self) -> Adjacency:
        pairs = [(x - 1, item) for item, ends in enumerate(self.ends, self.nodes) for x in ends]
        return Adjacency.of(self.nodes + len(self.ends), pairs)

    def _edge_ids(self) -> Iterator[str]:
        seen: Counter[tuple[int, int]] = Counter()
        for one, other in self.ends:
            seen[one, other] += 1
            yield f"{one}-{other}" + f"#{seen[one, other]}" * (seen[one, other] > 1)


def read_steiner(source: Source) -> Content:
    """`source` is UTF-8."""
    network = read_network(Lines(source.data.decode(), source.name, ""))
    graph = network.adjacency
    columns = {name: Column(cells) for name, cells in network.columns.items()}
    origin = Origin(source.name, "item", range(1, graph.items + 1))
    return Content(Table(columns, graph.items, origin), graph=graph)


def read_network(lines: Lines) -> Network:
    network, sections = Network(), set()
    while lines and (words := lines.words(""))[0].upper() != "EOF":
        if words[0].upper().startswith(("33D32945", "#")):
            continue
        name = " ".join(words[1:]).casefold()
        if words[0].upper() != "SECTION":
            raise lines.error(f'{shown(" ".join(words))} is not "SECTION" and a name')
        if name in sections or name not in (*_PASSED_OVER, *_READERS):
            raise lines.error(f"the section {shown(name)} is repeated or unknown", _PLAIN_ONLY)
        sections.add(name)
        _READERS.get(name, _pass_over)(_Section(lines, name), network)
    for name in ("graph", "terminals"):
        if name not in sections:
            raise lines.error(f"the file ends with no section {shown(name)}")
    return network


@dataclass(frozen=True)
class _Section:
    lines: Lines
    name: str

    def __iter__(self) -> Iterator[tuple[str, list[str]]]:
        """Each line's keyword, in lower case, and its other words."""
        while True:
            keyword, *rest = self.lines.words(f"the end of the section {shown(self.name)}")
            if keyword.upper() == "END":
                return
            if not keyword.startswith("#"):
                yield keyword.lower(), rest

    def node(self, word: str, network: Network) -> int:
        if not 1 <= (node := self.lines.size(word)) <= network.nodes:
            raise self.lines.error(f"there is no node {node}, as there are {network.nodes:,}")
        return node

    def number(self, word: str) -> int | Decimal:
        [word] = self.lines.numbers([word])
        return int(word) if word.isdecimal() and len(word) < 19 else Decimal(word)

    def unknown(self, keyword: str, rest: list[str]) -> Exception:
        line = shown(" ".join([keyword.upper(), *rest]))
        return self.lines.error(f"{line} does not belong in {shown(self.name)}", _PLAIN_ONLY)

    def expect(self, announced: int | None, found: int, what: str) -> None:
        if announced not in (None, found):
            raise self.lines.error(f"the section announces {announced:,} {what}, and has {found:,}")


def _graph(section: _Section, network: Network) -> None:
    announced = None
    for line in section:
        match line:
            case "nodes", [word] if not network.nodes:
                network.nodes = section.lines.size(word)
            case "edges", [word]:
                announced = section.lines.size(word)
            case "e", [one, other, word]:
                if (cost := section.number(word)) < 0:
                    raise section.lines.error(f"the cost {word} is negative", "Give 0 or more.")
                network.ends.append((section.node(one, network), section.node(other, network)))
                network.costs.append(cost)
            case _:
                raise section.unknown(*line)
    section.expect(announced, len(network.ends), "edges")
    if network.nodes > 2 * len(network.ends) + _MOST_LONE_NODES:
        raise section.lines.error(f"{network.nodes:,} nodes are far more than the edges name")


def _terminals(section: _Section, network: Network) -> None:
    announced, listed = None, 0
    for line in section:
        match line:
            case "terminals", [word]:
                announced = section.lines.size(word)
            case "t" | "root" as keyword, [word]:
                network.terminals.add(section.node(word, network))
                listed += keyword == "t"
            case _:
                raise section.unknown(*line)
    section.expect(announced, listed, "terminals")


def _coordinates(section: _Section, network: Network) -> None:
    for keyword, rest in section:
        if keyword.startswith("dd") and len(rest) >= 3:
            x, y = (Decimal(section.number(word)) for word in rest[1:3])
            network.places[section.node(rest[0], network)] = x, y


def _pass_over(section: _Section, _: Network) -> None:
    for _line in section:
        pass


_READERS = {"graph": _graph, "terminals": _terminals, "coordinates": _coordinates}
