"""Files held in memory, and what is read from them."""

import io
from fractions import Fraction

import knapfold as kf
from knapfold.structures.structure import as_structure


def file(content, name="items.csv"):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return stream


def load(content, name="items.csv", **options):
    return as_structure(kf.read(file(content, name), **options))


def amounts(structure, column):
    numbers = structure.table.numbers(column)
    return [Fraction(units, numbers.scale) for units in numbers.units.tolist()]
