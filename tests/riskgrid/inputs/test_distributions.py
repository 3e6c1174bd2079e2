import math
import pickle

import pytest
from pydantic import ValidationError

from riskgrid.inputs.distributions import Distribution

SHAPED = ["lognorm", "gamma", "invgamma", "invgauss", "weibull_min", "invweibull"]
SHIFTED = ["norm", "uniform", "gumbel_r", "gumbel_l", "expon", "logistic", "laplace", "rayleigh"]


def test_keywords_are_scipys():
    assert Distribution(dist="lognorm", s=0.5, scale=60).frozen().cdf(60 * math.exp(0.5)) == pytest.approx(
        (1 + math.erf(math.sqrt(0.5))) / 2
    )


@pytest.mark.parametrize("name", SHAPED + SHIFTED)
@pytest.mark.parametrize("std", [0.05, 2, 7, 300])
def test_the_moments_are_those_asked_for(name, std):
    frozen = Distribution(dist=name, mean=7, std=std).frozen()
    assert (frozen.mean(), frozen.std()) == pytest.approx((7, std), rel=1e-9)


@pytest.mark.parametrize("name", ["weibull_min", "invweibull"])
def test_a_narrow_weibull_has_gumbels_spread(name):
    shape = Distribution(dist=name, mean=1, std=1e-10).frozen().kwds["c"]
    assert shape == pytest.approx(math.pi / math.sqrt(6) * 1e10, rel=1e-9)


def test_a_wide_weibull_matches_its_factorial_moments():
    mean, square = math.factorial(20), math.factorial(40)
    frozen = Distribution(dist="weibull_min", mean=float(mean), std=math.sqrt(square - mean**2)).frozen()
    assert frozen.kwds == pytest.approx({"c": 1 / 20, "scale": 1}, rel=1e-11)


@pytest.mark.parametrize(
    ("given", "keywords"),
    [
        ({"dist": "lognorm", "mean": 1, "std": 1e-10}, {"s": 1e-10, "scale": 1}),
        ({"dist": "beta", "mean": 0.4, "std": 0.2}, {"a": 2, "b": 3}),
        ({"dist": "beta", "mean": 5, "std": 2, "loc": 1, "scale": 10}, {"a": 2, "b": 3, "loc": 1, "scale": 10}),
        ({"dist": "gamma", "mean": 9, "std": 4, "loc": 1}, {"a": 4, "scale": 2, "loc": 1}),
        ({"dist": "expon", "mean": 3}, {"scale": 3}),
        ({"dist": "t", "df": 4, "mean": 1, "std": math.sqrt(2)}, {"df": 4, "loc": 1, "scale": 1}),
    ],
)
def test_moments_give_the_closed_form_keywords(given, keywords):
    assert Distribution(**given).frozen().kwds == pytest.approx(keywords, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dist": "lognrm"}, "did you mean lognorm"),
        ({"dist": "Weibull"}, "did you mean weibull_min"),
        ({"dist": "describe"}, "not a distribution"),
        ({"dist": "norm", "scal": 1}, "did you mean scale"),
        ({"dist": "poisson", "mu": 1, "scale": 2}, "no keyword scale"),
        ({"dist": "gamma"}, "needs a"),
        ({"dist": "gamma", "a": -1}, "not defined for a = -1"),
        ({"dist": "binom", "n": 2.5, "p": 0.5}, "not defined"),
        ({"dist": "norm", "scale": 0}, "above 0"),
        ({"dist": "norm", "loc": "1"}, "finite number"),
        ({"dist": "norm", "loc": True}, "finite number"),
        ({"dist": "norm", "loc": math.nan}, "finite number"),
        ({"dist": "norm", "mean": 1}, "add std"),
        ({"dist": "norm", "mean": 1, "std": 1, "loc": 1}, "remove loc"),
        ({"dist": "lognorm", "mean": 1, "std": 1, "s": 1}, "remove s"),
        ({"dist": "lognorm", "mean": -1, "std": 1}, "not of its logarithm"),
        ({"dist": "triang", "mean": 1, "std": 1}, "do not determine"),
        ({"dist": "cauchy", "mean": 1, "std": 1}, "no finite mean"),
        ({"dist": "beta", "mean": 0.5, "std": 0.5}, "std below 0.5"),
        ({"dist": "poisson", "mean": 4, "std": 2}, "give mu"),
        ({"dist": "invweibull", "mean": 1, "std": 1e9}, "matched only"),
        ({"dist": "truncnorm", "a": 0, "b": 9, "mean": 5, "std": 1}, "move the ends"),
    ],
)
def test_a_fault_gives_one_message(given, message):
    with pytest.raises(ValidationError, match=message) as caught:
        Distribution(**given)
    assert caught.value.error_count() == 1


def test_a_subclasss_fields_are_not_passed_to_scipy():
    class Repeated(Distribution):
        repeat: int = 1

    assert Repeated(dist="norm", loc=2, repeat=3).frozen().kwds == {"loc": 2}
    with pytest.raises(ValidationError, match="did you mean repeat"):
        Repeated(dist="norm", repaet=3)


def test_copies_share_one_frozen_distribution():
    original = Distribution(dist="poisson", mu=2)
    assert pickle.loads(pickle.dumps(original)).frozen() is original.frozen()
    assert not original.continuous
    assert Distribution(dist="norm").continuous
