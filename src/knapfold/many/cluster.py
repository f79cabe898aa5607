"""A Dask cluster, as an executor."""

from __future__ import annotations

import gc
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from knapfold.errors import InputError, require_extra

_CONNECT_SECONDS = 10.0


@contextmanager
def connected(address: str, seconds: float, notify: Callable[[str], None]) -> Iterator[Executor]:
    """The workers of the scheduler at this address, which is given at most `seconds` to answer."""
    client = _client(address, max(0.1, min(seconds, _CONNECT_SECONDS)))
    with client:
        if not client.nthreads():
            notify(f'The cluster has no workers yet. Start one: dask worker "{address}"')
        yield client.get_executor(pure=False)


def is_cut_off(executor: Executor) -> bool:
    """Whether this is a Dask client's executor, and the client has closed.

    It does when it gives up on its scheduler, and never settles what was sent while it still tried.
    """
    return getattr(getattr(executor, "_client", None), "status", None) in ("closing", "closed")


def _client(address: str, timeout: float) -> Any:
    distributed = require_extra("distributed", "dask", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        reason = str(error).rstrip(".")
    # A half-made client that lives until Python exits makes it wait, and print a traceback.
    gc.collect()
    raise InputError(
        f'No Dask scheduler answers at "{address}": {reason}. '
        'Give the address that "dask scheduler" prints, such as tcp://127.0.0.1:8786.'
    )
