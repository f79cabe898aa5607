"""The fastest peer on one model. Each runs in a process of its own and is ended from outside."""

from __future__ import annotations

import hashlib
import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import wait
from typing import Any

from benchmarks.harness import check, settings
from benchmarks.harness.processes import Worker
from benchmarks.peers.model import Model
from benchmarks.peers.solvers import GENERAL, Attempt, Peer

_GRACE = 1.0
"""The seconds past its limit in which a peer may still hand in its answer."""
_QUICK = 0.2
"""A proof this quick is timed five times, as knapfold's calls are."""


def best_peer(model: Model, peers: Sequence[Peer] = GENERAL) -> Attempt | None:
    """The quickest proof, else the best selection at the cap. None where no peer was timed."""
    identity = repr((vars(model), [peer.name for peer in peers], float(settings.cap)))
    path = settings.results / "peers" / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.json"
    if settings.peers != "fresh" and path.exists():
        return Attempt(*json.loads(path.read_text()))._replace(kept=True)
    if settings.peers == "none":
        return None
    try:
        best = _race(model, peers)
    except ChildProcessError as error:
        check(False, f"a peer failed, so the row has no ratio: {error}")
        return None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(best))
    return best


def agree(row: str, model: Model, chosen: Sequence[int], peer: Attempt | None) -> None:
    """Check knapfold's selection against the peers' model, and its value against the peer's."""
    check(model.accepts(chosen), f"{row}: the selection breaks the peers' model")
    if peer is None or peer.value is None:
        return
    value = model.value(chosen)
    if isinstance(value, float) and math.isclose(value, peer.value, rel_tol=1e-9):
        return
    lead = value - peer.value if model.maximize else peer.value - value
    check(lead >= 0, f"{row}: {peer.peer} found {peer.value}, and knapfold only {value}")
    if lead > 0 and peer.proved:
        print(f"{row}: {peer.peer} called {peer.value} optimal, but {value} is valid")


def _race(model: Model, peers: Sequence[Peer]) -> Attempt:
    attempts: list[Attempt] = []
    for heat in _heats(peers):
        # Only the fastest counts, so a later peer needs no more time than the best so far.
        cap = min([settings.cap, *(each.seconds for each in attempts if each.proved)])
        attempts += _run_heat(model, heat, cap)
    if proofs := [each for each in attempts if each.proved]:
        return min(proofs, key=lambda each: each.seconds)
    found = [each for each in attempts if each.value is not None] or [Attempt("", 0)]
    best = (max if model.maximize else min)(found, key=lambda each: each.value)
    return best._replace(seconds=settings.cap)


def _heats(peers: Sequence[Peer]) -> Iterator[Sequence[Peer]]:
    single = [peer for peer in peers if not peer.threaded]
    size = 2 if settings.parallel else 1
    yield from (single[start : start + size] for start in range(0, len(single), size))
    yield from ([peer] for peer in peers if peer.threaded)


def _run_heat(model: Model, heat: Sequence[Peer], cap: float) -> Iterator[Attempt]:
    """Run peers at once. A peer's clock starts when it says that it has loaded the model."""
    cores = range(len(heat)) if len(heat) > 1 else [None]
    workers = [
        Worker(_compete, peer, model, cap, core=core)
        for peer, core in zip(heat, cores, strict=True)
    ]
    started = dict.fromkeys(workers, math.inf)
    try:
        while started:
            ready = wait([worker.connection for worker in started], timeout=0.1)
            for worker in list(started):
                if worker.connection not in ready:
                    finished = time.monotonic() > started[worker] + cap + _GRACE
                elif finished := (attempt := worker.receive()) is not None:
                    cap = min(cap, attempt.seconds) if attempt.proved else cap
                    yield attempt
                else:
                    started[worker] = time.monotonic()
                if finished:
                    del started[worker]
                    worker.end()
    finally:
        for worker in started:
            worker.end()


def _compete(send: Callable[[Any], None], peer: Peer, model: Model, cap: float) -> None:
    """Sends None as each solve starts, and at last the attempt."""
    attempts = [peer.attempt(model, cap + _QUICK, lambda: send(None))]
    while len(attempts) < 5 and attempts[-1].proved and attempts[-1].seconds < _QUICK:
        attempts.append(peer.attempt(model, cap + _QUICK, lambda: send(None)))
    proofs = sorted((each for each in attempts if each.proved), key=lambda each: each.seconds)
    send(proofs[(len(proofs) - 1) // 2] if proofs else attempts[0])
