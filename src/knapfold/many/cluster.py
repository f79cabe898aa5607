"""A Dask cluster, as an executor."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from knapfold.errors import InputError, require_extra

_CONNECT_SECONDS = 10.0


@contextmanager
def connected(address: str, seconds: float, notify: Callable[[str], None]) -> Iterator[Executor]:
    """The workers of the scheduler at this address, which is given at most `seconds` to answer."""
    distributed = require_extra("distributed", "dask", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(
            address, timeout=max(0.1, min(seconds, _CONNECT_SECONDS)), set_as_default=False
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}": {str(error).rstrip(".")}. Give the '
            'address that "dask scheduler" prints, such as tcp://127.0.0.1:8786.'
        ) from None
    with client:
        if not client.nthreads():
            notify(f'The cluster has no workers yet. Start one: dask worker "{address}"')
        yield client.get_executor(pure=False)
