import pickle
import random
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import knapfold as kf
from knapfold import count, total
from tests.strategies import as_object, as_text, random_case

SPELLINGS = {
    "weight <= 50": total("weight") <= 50,
    "  50>=weight ": total("weight") <= 50,
    "total('weight') < 1_000": total("weight") < 1000,
    "weight <= 2 * (20 + 5)": total("weight") <= 50,
    "weight \N{GREATER-THAN OR EQUAL TO} \N{MINUS SIGN}.5e1": total("weight") >= -5,
    "weight <= inf": total("weight") <= float("inf"),
    "2 <= count <= 5": count().between(2, 5),
    "5 >= count() >= 2": count().between(2, 5),
    "count != 3": ~(count() == 3),
    'total("count") == 3': total("count") == 3,
    "unit price <= 5": total("unit price") <= 5,
    "week 2 <= 5": total("week 2") <= 5,
    "2nd_cost <= 5": total("2nd_cost") <= 5,
    "`weight (kg)` <= 5": total("weight (kg)") <= 5,
    "重さ <= 5": total("重さ") <= 5,
    "वज़न <= 5": total("वज़न") <= 5,
    "runs <= 5": total("runs") <= 5,
    "a - 0.5 * b <= c + 1": total("a") - Decimal("0.5") * total("b") <= total("c") + 1,
    "-(a + b) / 2 > 1": -(total("a") + total("b")) / 2 > 1,
    "independent": kf.independent(),
    "kf.independent()": kf.independent(),
    "runs(2, None)": kf.runs(min=2),
    "window(24, max=2,)": kf.window(24, max=2),
    "a <= 1 & b <= 2 | ~connected": (total("a") <= 1) & (total("b") <= 2) | ~kf.connected(),
    "not count == 1 and (runs or gaps)": (count() != 1) & (kf.runs() | kf.gaps()),
    "per_group(team, max={a: 1, 'b c': 2, 3: 0})": kf.per_group(
        "team", max={"a": 1, "b c": 2, 3: 0}
    ),
    "per_group('team', max=9, total=pay)": kf.per_group("team", max=9, total=total("pay")),
    "require(007, 7, -7, 1.50, New York, 'a,b')": kf.require(
        "007", 7, -7, "1.50", "New York", "a,b"
    ),
    "forbid([1, 2])": kf.forbid(1, 2),
    r"pattern('\d0*')": kf.pattern(r"\d0*"),
    "running_total(flow, min=-2.5, max=tank size)": kf.running_total("flow", -2.5, "tank size"),
    "spacing(at, min=90 min)": kf.spacing("at", timedelta(minutes=90)),
    "spacing(at, min=1h 30m)": kf.spacing("at", "1:30"),
    "spacing(at, 'P1DT2H')": kf.spacing("at", timedelta(hours=26)),
    "spacing(at, min=timedelta(hours=2))": kf.spacing("at", "2h"),
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_text_means_the_object_of_the_same_spelling(text):
    rule, expected = kf.rule(text), SPELLINGS[text]
    assert (rule, hash(rule), str(rule)) == (expected, hash(expected), text)
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert kf.rule(str(expected)) == expected


def test_different_rules_differ():
    rules = ["independent", "connected", "runs(max=2)", "gaps(max=2)", "require(1)", "forbid(1)"]
    rules += ["count < 2", "count <= 2", "runs & gaps", "runs | gaps"]
    assert len(set(map(kf.rule, rules))) == len(rules)


MISTAKES = {
    "": "found nothing",
    "indepedent": 'Did you mean "independent"',
    "run(min=2)": 'Did you mean "runs"',
    "runs(least=2)": r"runs\(min=1, max=None\)",
    "runs(min=2, min=3)": "given twice",
    "runs(min=2, 3)": "follows a keyword",
    "window": "size",
    "weight": "compare it",
    "count": "not a rule",
    "weight = 5": "Write ==",
    "weight <= 1,000": "like 1000",
    "weight <=": "character 10",
    "(weight <= 5": r'expected "\)"',
    "weight (kg) <= 5": "in quotes",
    "require('a)": "never closed",
    "1 <= 2": "two numbers",
    "weight * cost <= 5": "scales by numbers only",
    "weight / 0 <= 5": "zero",
    "runs() <= 5": "not a number",
    "weight >= inf": "finite",
    "weight <= 1e999999999": "digits",
    "weight <= " + "1e900 * " * 5000 + "1": "digits",
    "(" * 100_000 + "connected" + ")" * 100_000: "nests",
    "~" * 100_000 + "connected": "nests",
    "count <= " + "-" * 100_000 + "1": "nests",
    "require(" + "[" * 100_000: "nests",
    "__import__('os').getcwd()": "no rule",
}


@pytest.mark.parametrize("text", MISTAKES, ids=lambda text: text[:24])
def test_a_mistake_gets_a_short_message_with_its_remedy(text):
    with pytest.raises(kf.KnapfoldError, match=MISTAKES[text]) as caught:
        kf.rule(text)
    assert len(str(caught.value)) < 500


def test_a_long_chain_does_not_nest():
    rule = kf.rule(" | ".join(f"require({k})" for k in range(3000)))
    assert pickle.loads(pickle.dumps(rule)) == rule


PIECES = [*"()[]{},:=<>!&|~+-*/'\"`\\ .07e_", "inf", "None", "count", "total(", "not ", "²", "\0"]


@settings(max_examples=600)
@given(st.randoms(use_true_random=True))
def test_mutated_text_gives_a_rule_or_a_knapfold_error(rng):
    text = rng.choice(list(SPELLINGS))
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.randint(0, 3) :]
    try:
        assert str(kf.rule(text)) == text
    except kf.KnapfoldError as error:
        assert str(error)


def test_an_object_spells_itself_as_text_that_reads_back():
    for seed in range(150):
        for rule in random_case(random.Random(seed)).rules:
            assert str(kf.rule(str(as_object(rule)))._spelling()) == str(as_object(rule))
            assert str(kf.rule(as_text(rule))) == as_text(rule)
