"""Examples 1 to 5 and Table I of Bušić, Djafri and Fourneau, "Bounded state space truncation and censored Markov
chains", to the digits printed."""

import numpy as np
import pytest

from riskgrid_tasks.markov.tasks.censored import TASK


def rows(text):
    return np.array([row.split() for row in text.split(";")], dtype=float)


A = rows(".2 .1 .3 0; .1 0 .3 0; 0 .5 0 .2; .1 0 .3 .2")
B = rows(".1 .1 .2 0 0 0; .2 .2 .2 0 0 0; .1 .2 0 0 0 0; 0 0 .4 0 0 0")
C = rows(".2 .1 0 0; 0 0 0 0; .1 .1 .1 .1; .1 .2 .2 0; .2 .2 .1 0; .2 .1 0 0")
D = rows(".5 .2 0 0 0 0; .2 .6 .2 0 0 0; 0 0 .2 .4 0 0; 0 0 .3 0 .2 0; 0 0 .1 0 0 .4; .1 0 .5 0 0 .1")
D1 = D * (np.arange(6) < 2)[:, None]
PRINTED = [
    ({"method": "truffet"}, ".2 .1 .3 .4; .1 0 .3 .6; 0 .5 0 .5; .1 0 .3 .6", 1e-14),
    ({"c": C}, ".28 .22 .4 .1; .22 .18 .45 .15; .06 .59 .075 .275; .18 .12 .4 .3", 1e-14),
    (
        {"b": B, "c": C, "d": D, "method": "exact"},
        ".3476 .2257 .3827 .0440; .3447 .1900 .4079 .0574; .1379 .5960 .0432 .2229; .2010 .1227 .4151 .2612",
        1e-4,
    ),
    ({"b": B, "c": C}, ".298 .217 .3925 .0925; .252 .178 .435 .135; .074 .591 .0675 .2675; .188 .112 .4 .3", 1e-14),
    (
        {"b": B, "c": C, "d": D, "depth": 1},
        ".309 .2205 .39325 .07725; .2732 .1818 .4305 .1145; .0874 .5911 .06075 .26075; .1896 .1184 .412 .28",
        1e-14,
    ),
    (
        {"b": B, "c": C, "d": D, "depth": 2},
        ".31878 .22197 .390825 .068425; .29052 .18378 .42485 .10085; .09834 .59191 .056475 .253275;"
        ".19408 .12032 .4136 .272",
        1e-14,
    ),
    (
        {"b": B, "c": C, "d": D, "d_lower": D1, "method": "fundamental"},
        ".33825 .218 .371875 .071875; .3325 .18 .39375 .09375; .133 .592 .0375 .2375; .188 .112 .4 .3",
        1e-14,
    ),
    (
        {"b": B, "c": C, "method": "blocks", "partition": [[0, 1], [2, 3, 4, 5]]},
        ".373 .227 .35 .05; .407 .193 .35 .05; .2 .6 0 .2; .18 .12 .4 .3",
        5e-4,
    ),
]
RATES = {"soft_failure": 1e-3, "hard_failure": 1e-5, "soft_repair": 1, "hard_repair": 0.1, "replacement": 0.5}


@pytest.mark.parametrize(("given", "printed", "digits"), PRINTED)
def test_the_examples_give_the_printed_matrices(given, printed, digits):
    assert TASK.compute(TASK.parameters(a=A, **given))["matrix_upper"] == pytest.approx(rows(printed), abs=digits)


def table(max_hard, method="auto"):
    chain = {"model": "repairable", "options": {"components": 500, "max_hard": max_hard, **RATES}}
    return TASK.compute(TASK.parameters(chain=chain, observed="observed", states="down", method=method))


def test_the_first_row_of_the_table_is_truffets_bound():
    result = table(0, "truffet")
    assert result["probability_upper"] == pytest.approx(9.9999e-6, rel=1e-5)
    assert result["overall_upper"] == pytest.approx(0.05, abs=5e-5)
    assert result["generated"] == 501


@pytest.mark.parametrize(
    ("max_hard", "conditional", "overall"), [(0, 4.3586e-8, 0.05), (2, 5.5729e-7, 1.2477e-4), (5, 6.4339e-7, 6.5854e-7)]
)
def test_the_default_is_at_least_as_tight_as_the_table(max_hard, conditional, overall):
    result = table(max_hard)
    assert result["probability_upper"] <= conditional
    assert result["overall_upper"] <= overall
    assert result["overall_upper"] - result["probability_upper"] == pytest.approx(overall - conditional, rel=2e-3)
