"""Print pip's constraints for the lowest versions that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"


def constraints():
    project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
    declared = sum(project["optional-dependencies"].values(), project["dependencies"])
    bounds = (re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", each) for each in declared)
    return {bound[1]: bound[2] for bound in bounds if bound}


if __name__ == "__main__":
    print("\n".join(f"{name}=={version}" for name, version in constraints().items()))
