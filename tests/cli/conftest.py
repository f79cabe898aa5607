import json
import random
import shlex
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from knapfold.cli.main import main

ITEMS = "id,value,weight\ntent,60,10\nstove,100,20\nrope,120,30\nlamp,30,25\n"
TREE = "id,parent,value,weight\nroot,,1,1\nleft,root,2,4\nright,root,3,2\nleaf,left,10,1\n"
DAYS = "day,id,price\nmon,0,5\ntue,0,1\nmon,1,3\ntue,1,9\nmon,2,4\ntue,2,2\nwed,0,7\n"
RULES = """
from itertools import pairwise

def apart(xs):
    return not any(a.marked and b.marked for a, b in pairwise(xs))

def within(capacity):
    def fits(xs):
        return sum(x.weight for x in xs if x.marked) <= capacity
    return fits

def profit(xs):
    return sum(x.value - x.weight for x in xs if x.marked)

both = [apart, "weight <= 40"]
"""


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_float=Decimal, parse_int=lambda text: int(Decimal(text)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a few small files."""
    monkeypatch.chdir(tmp_path)
    files = {"items.csv": ITEMS, "tree.csv": TREE, "days.csv": DAYS, "rules.py": RULES}
    for name, text in files.items():
        Path(name).write_text(text)
    return tmp_path


@pytest.fixture
def knapfold(folder, capsys, monkeypatch):
    """Run a command line in this process."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line, *more):
        with pytest.raises(SystemExit) as ending:
            main([*shlex.split(line), *map(str, more)])
        ran = Ran(ending.value.code, *capsys.readouterr())
        assert "Traceback" not in ran.err
        return ran

    return run


@pytest.fixture
def hard(folder):
    """A problem with good selections in plenty, and no quick proof. Its weights and capacity."""
    draw = random.Random(1)
    weights = [2 * draw.randrange(10**14, 10**15) for _ in range(90)]
    capacity = sum(weights) // 4 * 2 + 1
    rows = "".join(f"{weight + 1},{weight}\n" for weight in weights)
    Path("hard.csv").write_text("value,weight\n" + rows)
    return weights, capacity
