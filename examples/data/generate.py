"""Writes the examples' made-up data beside this file. handbook.json is written, not generated."""

import csv
import math
import random
from datetime import datetime, timedelta
from itertools import count, product
from pathlib import Path


def prices(rng):
    """Two days with a morning and an evening peak, and a dip at noon that is deeper on day two."""
    for hour in range(48):
        shape = [(8, 2, 9), (19, 2.5, 15), (13, 2, -8 if hour < 24 else -20)]
        price = 16 + sum(size * math.exp(-(((hour % 24 - at) / w) ** 2)) for at, w, size in shape)
        start = datetime(2030, 5, 6) + timedelta(hours=hour)
        yield {"id": f"{start:%a %H:%M}", "price": f"{price + rng.gauss(0, 1.8):.2f}"}


def players(rng):
    """Points rise with salary and with the strength of the team, so both limits bite."""
    teams = {"amber": 12, "blue": 6, "green": 0, "red": -3, "silver": -6}
    for position, size in {"keeper": 5, "defender": 20, "midfielder": 20, "forward": 10}.items():
        for number in range(size):
            team, salary = list(teams)[number % len(teams)], rng.randint(40, 125) / 10
            yield {
                "id": f"{position}-{number + 1:02}",
                "position": position,
                "team": team,
                "salary": salary,
                "points": round(20 + 7 * salary + teams[team] + rng.gauss(0, 7), 2),
            }


def wishes(rng):
    """Four weeks from a Monday. Points say how welcome each shift is, and two days are leave."""
    for day in range(28):
        start = datetime(2030, 5, 6) + timedelta(days=day)
        points = {"early": rng.randint(2, 9), "late": rng.randint(0, 7), "night": rng.randint(0, 6)}
        place = {"id": f"{start:%a %d}", "week": day // 7 + 1, "weekday": day % 7}
        yield {**place, "leave": int(day in (10, 11)), **points}


def feeder(rng):
    """A line is rated for part of the load behind it. A critical kW counts five times."""
    parents = [None, 0, 1, 2, 3, 4, 5, 6, 1, 8, 9, 9, 11, 2, 13, 14, 14, 16, 4, 18, 19, 19, 5, 22]
    loads = [0] + [rng.randrange(20, 200, 5) for _ in parents[1:]]
    ratings = {0: 1200, 4: 700, 8: 600, 13: 500, 18: 350}
    for bus, (parent, load) in enumerate(zip(parents, loads, strict=True)):
        yield {
            "id": f"bus-{bus:02}",
            "parent": "" if parent is None else f"bus-{parent:02}",
            "load": load,
            "benefit": load * (5 if bus in (7, 12, 17, 21) else 1),
            "rating": ratings.get(bus, ""),
        }


def parcels(rng):
    """Six rows of sixteen, with three patches of habitat. Land is dearer along a road in row D."""
    patches = [(1, 2, 80), (4.5, 8, 60), (1, 13.5, 90)]
    for row, column in product(range(6), range(16)):
        habitat = sum(
            a * math.exp(-((row - r) ** 2 + (column - c) ** 2) / 3) for r, c, a in patches
        )
        yield {
            "id": f"{'ABCDEF'[row]}{column + 1}",
            "habitat": round(habitat + rng.uniform(0, 8)),
            "price": rng.randint(15, 40) + 25 * (row == 3),
        }


def borders(_):
    """The parcels that share a side."""
    for row, column in product(range(6), range(16)):
        for down, across in (row, column + 1), (row + 1, column):
            if down < 6 and across < 16:
                yield {
                    "from": f"{'ABCDEF'[row]}{column + 1}",
                    "to": f"{'ABCDEF'[down]}{across + 1}",
                }


def phylogeny(rng, size=24):
    """Random lineages are joined two at a time, going back into the past."""
    clades = [(None, 0.0)] * size
    age, numbers = 0.0, count(1)
    while len(clades) > 1:
        age += rng.expovariate(len(clades) / 12) + 0.1
        clades.append(([clades.pop(rng.randrange(len(clades))) for _ in range(2)], age))

    def newick(clade, above):
        children, age = clade
        length = f"{(above - age) * rng.uniform(0.8, 1.2):.2f}"
        if children is None:
            return f"species-{next(numbers):02}:{length}[&&NHX:cost={rng.randint(5, 40)}]"
        return f"(\n{','.join(newick(child, age) for child in children)}):{length}"

    return newick(clades[0], age) + ";\n"


def write_all(folder):
    for table in (prices, players, wishes, feeder, parcels, borders):
        rows = list(table(random.Random(table.__name__)))
        with (folder / f"{table.__name__}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    (folder / "phylogeny.nwk").write_text(phylogeny(random.Random("phylogeny")))


if __name__ == "__main__":
    write_all(Path(__file__).parent)
