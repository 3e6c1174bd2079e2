"""The task `markov.reach`."""

from numpy.typing import ArrayLike
from pydantic import Field

from riskgrid.task import Output, Parameters, Result, Task
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.parameters import ChainParameters, States
from riskgrid_tasks.markov.tasks.charts import CHARTS, DIMENSIONS
from riskgrid_tasks.warm_up import with_numba


class ReachParameters(Parameters):
    chain: ChainParameters = Field(description="the chain, or the set of chains")
    target: States = Field(description="a label or a list of indices: the states to reach")
    avoid: States | None = Field(None, description="states that must not come first; one in target counts as reached")
    initial: int | str | None = Field(None, description="the first state's index or label; default: the label init")


def resolve(parameters: ReachParameters) -> tuple[Chain, ArrayLike, int, ArrayLike]:
    """The chain, its target, its initial state and the states to avoid."""
    chain = parameters.chain.load()
    target = chain.states(parameters.target, "target")
    avoid = chain.states([] if parameters.avoid is None else parameters.avoid, "avoid")
    return chain, target, chain.initial_state(parameters.initial), avoid


def compute(parameters: ReachParameters) -> Result:
    # Imported here so that checking a study does not wait for numba.
    from riskgrid_tasks.markov.interval.reach import reach_bounds

    return reach_bounds(*resolve(parameters)).named("probability")


TASK = Task(
    description="Bounds on the probability that a Markov chain ever reaches a set of states, avoiding another",
    parameters=ReachParameters,
    outputs={
        "probability_lower": Output("lower bound on the probability of reaching the target"),
        "probability_upper": Output("upper bound on the probability of reaching the target"),
    },
    compute=compute,
    check=resolve,
    dimensions=DIMENSIONS,
    charts=CHARTS,
    warm_up=with_numba("markov.interval.reach"),
)
