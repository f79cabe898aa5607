import pytest

import knapfold as kf
from knapfold.formats.problems import is_problem_file, read_instances
from tests.formats.files import file
from tests.formats.samples import PROBLEMS


@pytest.mark.parametrize("layout", PROBLEMS)
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "ascii"), (" \r\n", "utf-16")])
def test_each_layout_is_found_by_content_and_solved(layout, line_end, encoding):
    content = PROBLEMS[layout].replace("\n", line_end).encode(encoding)
    assert is_problem_file(file(content))
    for format in (None, layout):
        [problem] = kf.read_problems(file(content), format=format)
        assert problem.solve().value == 9
    [instance] = read_instances(file(content))
    assert instance.optimum == (None if layout in ("pisinger", "jooken") else 9)


@pytest.mark.parametrize("layout", PROBLEMS)
def test_a_file_that_lacks_a_line_of_its_items_is_refused(layout):
    lines = PROBLEMS[layout].splitlines()
    with pytest.raises(kf.InputError, match=r"items\.csv line \d+"):
        kf.read_problems(file("\n".join(lines[:-4] + lines[-3:])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 5\n4 2\n5 x\n", 'line 3: "x" is not a number'),
        ("2 5\n4 2\n5 1e999999999\n", "1,000 digits"),
        ("999999999 5\n4 2\n", "truncated"),
        ("1 5\n4 2\n5 3\n", "comes after"),
        ("weight,value\n1,2\n", r"kf\.read\(path\)"),
    ],
)
def test_a_bad_file_is_refused(content, message):
    with pytest.raises(kf.InputError, match=message):
        kf.read_problems(file(content))


@pytest.mark.parametrize(
    "content", ["a,b\n1,2\n", "2024\n\nweight,value\n1,2\n", "7 1\na\tb\n1\t2\n"]
)
def test_a_table_is_no_problem_file_even_under_a_title_of_numbers(content):
    assert not is_problem_file(file(content))
    assert len(kf.read(file(content, "items"))) == 1


def test_reading_a_problem_as_a_table_says_what_to_call():
    with pytest.raises(kf.InputError, match="read_problems"):
        kf.read(file(PROBLEMS["pisinger"], "f1"))
