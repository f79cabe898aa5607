from dataclasses import replace

import pytest

from knapfold.questions import counting, frontier, ranking, sensitivity, tables, unfolding


@pytest.fixture
def lean(monkeypatch):
    """Give small problems the checkpoints, the slices and the pruning that large ones get."""
    monkeypatch.setattr(tables, "_CELLS_KEPT_WHOLE", 0)
    monkeypatch.setattr(tables, "_SLICE_STEPS", 3)
    monkeypatch.setattr(unfolding, "_SLICE_STEPS", 100)
    monkeypatch.setattr(ranking, "_FIRST_DEPARTURES", 1)
    monkeypatch.setattr(sensitivity, "_FEW_CELLS", 0)
    monkeypatch.setattr(sensitivity, "_SECONDS_BY_CELL", 1.0)
    monkeypatch.setattr(counting, "_PYTHON_SLOWDOWN", -(10**9))


@pytest.fixture
def no_room(monkeypatch):
    """No chart fits, so solves have to answer."""
    for module in (ranking, frontier, sensitivity):
        monkeypatch.setattr(module, "chart_budget", lambda _, budget: replace(budget, memory=0))


@pytest.fixture(params=["whole", "lean", "no_room"])
def method(request):
    if request.param != "whole":
        request.getfixturevalue(request.param)
    return request.param
