"""Store cases as one commit pickles them. What is stored once is never made again.

    python -m tests.compatibility.make_pickles VERSION COMMIT [CASE ...]

VERSION is that of the stored form. Use the libraries of `make test-lowest`, whose pickles later
ones can read. Version 1 is from commit 8e1c9e6, and its `polars_frame` from Polars 2.2.
"""

import contextlib
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main(version, commit, *names):
    folder = HERE / "pickles" / version
    folder.mkdir(exist_ok=True)
    listing = folder / "fields.json"
    expected = json.loads(listing.read_text()) if listing.exists() else {}
    with release(commit):
        from tests.compatibility.cases import CASES, fields

        for name in names or [each for each in CASES if each not in expected]:
            result = CASES[name]()
            with (folder / f"{name}.pickle").open("xb") as file:
                pickle.dump(result, file)
            expected[name] = fields(result)
    listing.write_text(json.dumps(expected, indent=1, sort_keys=True) + "\n")


@contextlib.contextmanager
def release(commit):
    """Import knapfold from an archive with a relative name, as a pickle may hold its paths."""
    command = ["git", "archive", "--format=zip", f"{commit}:src"]
    archive = subprocess.run(command, cwd=HERE.parents[1], check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("release.zip").write_bytes(archive)
        shutil.unpack_archive("release.zip", "release")  # The kernels list their own folder.
        sys.path.insert(0, "release")
        yield


if __name__ == "__main__":
    main(*sys.argv[1:])
