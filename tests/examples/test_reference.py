import re
from pathlib import Path

import knapfold as kf


def test_the_reference_has_every_public_name_once():
    page = (Path(__file__).resolve().parents[2] / "docs" / "reference.md").read_text()
    assert sorted(re.findall(r"(?m)^::: knapfold\.(\w+)$", page)) == sorted(kf.__all__)
