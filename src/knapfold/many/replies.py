"""Carry answers back from a worker, without the data and rules that the caller has already."""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import cloudpickle

from knapfold.results import Solution


def pack_reply(reply: object, known: Sequence[object]) -> bytes:
    """Pickle a reply. What the sender has already is named by its place in `known`."""
    file = io.BytesIO()
    _ReplyPacker(file, known).dump(reply)
    return file.getvalue()


def unpack_reply(reply: bytes, known: Sequence[object]) -> Any:
    """A reply that refers to the sender's own objects, and not to copies of them."""
    return _ReplyUnpacker(io.BytesIO(reply), known).load()


class _ReplyPacker(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, known: Sequence[object]) -> None:
        super().__init__(file)
        self._places = {id(each): place for place, each in enumerate(known)}

    def persistent_id(self, thing: object) -> int | None:
        return self._places.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Solution):  # Left to itself, it would pack a copy of its data.
            return Solution, tuple(getattr(thing, field.name) for field in fields(thing))
        return super().reducer_override(thing)


class _ReplyUnpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, known: Sequence[object]) -> None:
        super().__init__(file)
        self._known = known

    def persistent_load(self, place: int) -> object:
        return self._known[place]
