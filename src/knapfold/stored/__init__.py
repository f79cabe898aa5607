"""The form in which results are pickled, which every later release must open.

A pickle calls `knapfold._restore(version, kind, *contents)`, and names nothing else in knapfold
that is private. Its contents are plain data and the user's own objects. Their tags and fields
belong to the version, and not to today's classes: to change one, raise `STORED_VERSION`,
and translate the older contents on their way in, as `version1` does.
"""

from __future__ import annotations

import sys
from typing import Any

STORED_VERSION = 2


def reduced(kind: str, *contents: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns for something in the stored form."""
    return package()._restore, (STORED_VERSION, kind, *contents)


def package() -> Any:
    """Where a pickle's names are looked up. Like `pickle`, this finds a loaded module by name."""
    return sys.modules["knapfold"]
