"""The task `rare.probability`."""

import inspect
from typing import Any

from pydantic import Field

from riskgrid.errors import InputError, suggestion
from riskgrid.inputs.counts import with_counts
from riskgrid.inputs.distributions import Distribution
from riskgrid.task import InputFunction, Result, Split, Task
from riskgrid_tasks.rare.charts import CHARTS
from riskgrid_tasks.rare.estimate import Estimate
from riskgrid_tasks.rare.limit_state import LimitState
from riskgrid_tasks.rare.parameters import OUTPUTS, SamplerParameters
from riskgrid_tasks.rare.sampling import check_size, estimate_probability
from riskgrid_tasks.rare.summary import summarise
from riskgrid_tasks.warm_up import with_numba

_MOST_INPUTS = 1_000_000


class Input(Distribution):
    repeat: int = Field(1, ge=1, le=_MOST_INPUTS, description="how many inputs in a row have this distribution")


class ProbabilityParameters(SamplerParameters):
    limit_state: InputFunction = Field(
        description='"file.py:g", which maps x of shape (n, d) to n values; failure is g <= 0'
    )
    options: dict[str, Any] = Field({}, description="keywords for the limit state")
    inputs: list[Input] = Field(min_length=1, description="the continuous distributions of the columns of x")
    correlation: list[list[float]] | None = Field(
        None, description="the d by d correlation matrix of the inputs' normal scores (default: independent)"
    )


def _limit_state(given: ProbabilityParameters) -> LimitState:
    for index, item in enumerate(given.inputs):
        if not item.continuous:
            raise InputError(
                f"inputs.{index}: {item.dist} is discrete; give a continuous one and round it in the model"
            )
    if (count := sum(item.repeat for item in given.inputs)) > _MOST_INPUTS:
        raise InputError(f"inputs: {count:,} are over the limit of {_MOST_INPUTS:,}")
    inputs = [frozen for item in given.inputs for frozen in [item.frozen()] * item.repeat]
    return LimitState.of(given.limit_state, inputs, given.correlation, _options(given))


def _options(given: ProbabilityParameters) -> dict[str, Any]:
    if not given.options or not inspect.isfunction(given.limit_state.function):
        return given.options
    return with_counts(given.limit_state.function, given.options, "options")


def _check_options(given: ProbabilityParameters) -> None:
    function, name = given.limit_state.function, given.limit_state.name
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # compiled functions may not declare their arguments
    arguments = list(signature.parameters.values())
    if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        known = [argument.name for argument in arguments[1:]]
        for key in given.options:
            if key not in known:
                raise InputError(f"options.{key}: {name} takes no such keyword; {suggestion(key, known)}")
    try:
        signature.bind(None, **given.options)
    except TypeError as error:
        raise InputError(f"options: cannot call {name}(x, **options): {error}") from None


def check(given: ProbabilityParameters) -> None:
    _check_options(given)
    check_size(_limit_state(given).dimension, given)


def compute(given: ProbabilityParameters) -> Result | Split:
    model = _limit_state(given)
    return estimate_probability(model, model.dimension, given, Estimate.named)


TASK = Task(
    description="A small probability that a limit state is at most 0, by subset simulation or Monte Carlo",
    parameters=ProbabilityParameters,
    outputs=OUTPUTS,
    compute=compute,
    check=check,
    summarise=summarise,
    charts=CHARTS,
    warm_up=with_numba("rare.moves"),
)
