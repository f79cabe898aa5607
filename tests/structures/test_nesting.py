from functools import reduce

import pytest

import knapfold as kf


def nested(wrap):
    return reduce(lambda inner, _: wrap(inner), range(3000), 1)


@pytest.mark.parametrize("wrap", [lambda x: [x], lambda x: (x,), lambda x: {"a": x}])
def test_a_deeply_nested_cell_is_abridged_in_a_report_and_refused_as_a_name(wrap, tmp_path):
    items = [{"value": 1, "name": nested(wrap)}]
    kf.solve(items, maximize="value").report(tmp_path / "a.html")
    assert "a deeply nested" in (tmp_path / "a.html").read_text(encoding="utf-8")
    for options, complaint in [
        ({"id": "name"}, "cannot be an id"),
        ({"subject_to": ["per_group(name, max=1)"]}, "cannot name a group"),
        ({"subject_to": ["name <= 1"]}, "is not a number"),
    ]:
        with pytest.raises(kf.InputError, match=complaint):
            kf.solve(items, maximize="value", **options)
