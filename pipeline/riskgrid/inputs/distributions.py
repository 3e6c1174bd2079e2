"""A probability distribution as a study writes it: a `scipy.stats` name with its keywords, or with `mean` and `std`."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from riskgrid.errors import InputError, suggestion
from riskgrid.inputs.moments import keywords_from_moments
from riskgrid.inputs.parameters import Parameters

# Spelling alone would lead from "weibull" to dweibull, and from "gumbel" to either tail.
_EVERYDAY_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "lognormal": "lognorm",
    "exponential": "expon",
    "weibull": "weibull_min",
    "gumbel": "gumbel_r (largest values) or gumbel_l (smallest)",
    "frechet": "invweibull",
    "triangular": "triang",
    "student": "t",
}


class Distribution(Parameters):
    """`{dist = "lognorm", s = 0.5, scale = 60}` or `{dist = "lognorm", mean = 68, std = 36}`.

    Keys that are not declared fields are scipy's keywords.
    """

    model_config = ConfigDict(extra="allow")

    dist: str = Field(description="a scipy.stats name, such as norm, with its keywords (loc, scale, shapes) beside it")
    mean: float | None = Field(None, description="the mean of the variable itself, in its unit; not of its logarithm")
    std: float | None = Field(None, gt=0, description="the standard deviation of the variable, in its unit")

    @property
    def continuous(self) -> bool:
        return hasattr(_family(self.dist), "pdf")

    def frozen(self) -> Any:
        """The frozen scipy distribution. Equal distributions share it, so pass `random_state` to each draw."""
        return _freeze(self.dist, tuple(sorted(self._keywords().items())))

    @model_validator(mode="after")
    def _check(self) -> Self:
        family = _family(self.dist)
        known = [*_shapes(family), "loc", *(["scale"] if self.continuous else [])]
        for key, value in (self.model_extra or {}).items():
            if key not in known:
                nearest = suggestion(key, [*known, *(name for name in type(self).model_fields if name != "dist")])
                raise InputError(f"{self.dist} has no keyword {key}; {nearest}")
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{key} of {self.dist} must be a finite number, not {value!r:.60}")
            if key == "scale" and value <= 0:
                raise InputError(f"scale of {self.dist} must be above 0, not {value}")
            if key == "loc" and not self.continuous and value % 1:
                raise InputError(f"loc of {self.dist} must be a whole number, not {value}")
        keywords = self._keywords()
        if missing := [shape for shape in _shapes(family) if shape not in keywords]:
            raise InputError(f"{self.dist} needs {' and '.join(missing)}; see scipy.stats.{self.dist}")
        if math.isnan(family.support(**keywords)[0]):
            given = ", ".join(f"{key} = {value:g}" for key, value in keywords.items())
            raise InputError(f"{self.dist} is not defined for {given}; see scipy.stats.{self.dist} for the ranges")
        return self

    def _keywords(self) -> dict[str, float]:
        given = dict(self.model_extra or {})
        if self.mean is None and self.std is None:
            return given
        family = _family(self.dist)
        return keywords_from_moments(family, _shapes(family), self.mean, self.std, given)


@lru_cache(maxsize=1)
def _families() -> dict[str, Any]:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


def _family(name: str) -> Any:
    if name in _families():
        return _families()[name]
    usual = _EVERYDAY_NAMES.get(name.casefold().replace("-", ""))
    nearest = f"did you mean {usual}?" if usual else suggestion(name, _families())
    raise InputError(f"{name} is not a distribution in scipy.stats; {nearest}")


def _shapes(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


@lru_cache(maxsize=1024)
def _freeze(name: str, keywords: tuple[tuple[str, float], ...]) -> Any:
    return _family(name)(**dict(keywords))
