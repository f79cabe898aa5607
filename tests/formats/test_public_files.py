import csv
import json
import subprocess
import sys
from fractions import Fraction

import dendropy
import pytest

import knapfold as kf
from knapfold.formats.problems import is_problem_file, read_instances
from knapfold.structures.structure import as_structure
from tests.formats.files import amounts

pytestmark = pytest.mark.filterwarnings("ignore::knapfold.formats.source.ReadWarning")


def solve(*arguments):
    command = [
        sys.executable,
        "-c",
        "from knapfold.cli.main import main; main()",
        "solve",
        "--json",
    ]
    run = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout, parse_float=Fraction)


def rows(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_phylogenies_agree_with_dendropy(public_data):
    paths = sorted((public_data / "newick").iterdir())
    assert len(paths) == 9
    for path in paths:
        text = path.read_text()
        theirs = dendropy.Tree.get(
            data=text,
            schema="nexus" if text.startswith("#NEXUS") else "newick",
            suppress_leaf_node_taxa=not text.startswith("#NEXUS"),
            preserve_underscores=True,
        )
        ours = as_structure(kf.read(path))
        nodes = list(theirs.preorder_node_iter())
        assert ours.table.values("is_leaf") == [node.is_leaf() for node in nodes]
        assert ours.table.values("name") == [getattr(n.taxon, "label", n.label) for n in nodes]
        assert float(sum(amounts(ours, "length"))) == pytest.approx(theirs.length(), rel=1e-12)


@pytest.mark.parametrize("case", ["case33bw", "case69", "case141", "case533mt_hi"])
def test_a_feeder_is_the_tree_of_its_closed_branches(public_data, case):
    buses, branches = (
        public_data / f"radial-feeders/{case}_{part}.csv" for part in ("bus", "branch")
    )
    tree = kf.read(buses, edges=branches, edges_where={"status": 1}, root="type=3")
    closed = [row for row in rows(branches) if row["status"] == "1"]
    links = {frozenset(pair) for pair in zip(tree.ids, tree.parents, strict=True) if pair[1]}
    assert links == {frozenset([int(row["fbus"]), int(row["tbus"])]) for row in closed}
    assert amounts(as_structure(tree), "Pd") == [Fraction(row["Pd"]) for row in rows(buses)]


def test_a_feeder_is_solved_from_the_command_line(public_data):
    buses, branches = (public_data / f"radial-feeders/case33bw_{p}.csv" for p in ("bus", "branch"))
    flags = ["--edges", branches, "--edges-where", "status=1", "--root", "type=3"]
    best = solve(
        buses, *flags, "--maximize", "Pd", "--rule", "parent_first", "--rule", "count <= 3"
    )
    assert (best["value"], best["chosen"][:2]) == (190, [1, 2])


def test_flare_is_solved_from_the_command_line(public_data):
    path = public_data / "flare/flare.json"
    sizes = sorted(record.get("size", 0) for record in json.loads(path.read_text()))
    assert solve(path, "--maximize", "size", "--rule", "count <= 2")["value"] == sum(sizes[-2:])


def test_the_prices_are_exact_and_hourly(public_data):
    [path] = (public_data / "prices").iterdir()
    hours = as_structure(kf.read(path, id="Datetime (Local)"))
    assert amounts(hours, "price (usd/mwh)") == [
        Fraction(row["Price (USD/MWh)"]) for row in rows(path)
    ]
    seconds = hours.table.moments("Datetime (Local)").units
    assert set(seconds[1:] - seconds[:-1]) == {3600}


@pytest.mark.parametrize(
    ("pattern", "count", "optimum"),
    [
        ("pisinger-classic/low-dimensional/*", 10, None),
        ("pisinger-classic/large_scale/*_100_*", 3, None),
        ("pisinger-hard/knapPI_11_100_1000.csv", 100, 1428),
        ("jooken/*/test.in", 21, None),
        ("orlib-mknap/mknap1.txt", 7, 3800),
        ("orlib-mknap/mknap2.txt", 48, 7772),
        ("mmkp-khan/*", 6, 173),
    ],
)
def test_every_benchmark_file_is_found_by_content(public_data, pattern, count, optimum):
    paths = sorted(public_data.glob(pattern))
    instances = [instance for path in paths for instance in read_instances(path)]
    assert all(map(is_problem_file, paths))
    assert (len({each.name for each in instances}), instances[0].optimum) == (count, optimum)
