"""The task `markov.mttf`."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from riskgrid.errors import InputError
from riskgrid.task import Output, Parameters, Result, Split, Task
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.parameters import ChainParameters, States
from riskgrid_tasks.markov.tasks.charts import CHARTS, DIMENSIONS
from riskgrid_tasks.markov.tasks.method import Iterations, Method, in_parts
from riskgrid_tasks.warm_up import with_numba

_TIME = "steps, or the time unit of the rates"


class MttfParameters(Parameters):
    chain: ChainParameters = Field(description="the chain, or the set of chains")
    failed: States | None = Field(None, description="a label or a list of indices; default: the absorbing states")
    initial: int | str | None = Field(None, description="the first state's index or label; default: the label init")
    method: Method = "auto"
    iterations: Iterations = 1000


def resolve(parameters: MttfParameters) -> tuple[Chain, ArrayLike, int]:
    """The chain, its failed states and its initial state."""
    chain = parameters.chain.load()
    if parameters.failed is not None:
        failed = chain.states(parameters.failed, "failed")
    elif chain.absorbing.any():
        failed = np.flatnonzero(chain.absorbing)
    else:
        raise InputError("failed: the chain has no absorbing state to take as failed; give a label or a list of states")
    return chain, failed, chain.initial_state(parameters.initial)


def compute(parameters: MttfParameters) -> Result | Split:
    # Imported here so that checking a study does not wait for numba.
    from riskgrid_tasks.markov import nabla
    from riskgrid_tasks.markov.interval import mttf as interval
    from riskgrid_tasks.markov.muntz import mttf as muntz

    if parameters.method == "nabla":
        columns = nabla.mttf(*resolve(parameters), parameters.iterations)
        return in_parts(columns, "mttf")
    method = muntz if parameters.method == "muntz" else interval
    return method.mttf_bounds(*resolve(parameters)).named("mttf")


TASK = Task(
    description="Bounds on a Markov chain's mean time to failure; infinite where failure is not certain",
    parameters=MttfParameters,
    outputs={
        "mttf_lower": Output("lower bound on the mean time to failure", units=_TIME),
        "mttf_upper": Output("upper bound on the mean time to failure", units=_TIME),
    },
    compute=compute,
    check=resolve,
    dimensions=DIMENSIONS,
    charts=CHARTS,
    warm_up=with_numba("markov.interval.mttf"),
)
