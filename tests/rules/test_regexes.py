import itertools
import re

import pytest

from knapfold.rules.regexes import match


@pytest.mark.parametrize(
    "regex", ["", "(0|10)*", "(1?){3}2", "(0*1{2,3})+", "[^1]{2,}1?", "(|1)*0", "((01)*|2){2}.{,9}"]
)
def test_the_matcher_agrees_with_python(regex):
    for length in range(6):
        for digits in itertools.product(range(3), repeat=length):
            expected = re.fullmatch(regex, "".join(map(str, digits)))
            assert match(regex, list(digits)).is_whole == bool(expected), digits


def test_the_matcher_does_not_backtrack():
    assert match("(1*)*0", [1] * 5000) == (5000, False)
    assert match("1(2?){1000000000}", [1, 1]) == (1, False)
