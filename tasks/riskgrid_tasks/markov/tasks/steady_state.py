"""The task `markov.steady_state`."""

from typing import Literal

from pydantic import Field

from riskgrid.errors import InputError
from riskgrid.task import Output, Parameters, Result, Split, Task
from riskgrid_tasks.markov.bounds import Bounds
from riskgrid_tasks.markov.parameters import ChainParameters, States
from riskgrid_tasks.markov.structure import certain_closed_class


class SteadyStateParameters(Parameters):
    chain: ChainParameters = Field(description="the chain, or the set of chains")
    states: States | None = Field(None, description="a label or a list of indices: bound the probability of this set")
    reward: list[float] | None = Field(None, description="one number a state: bound its long-run mean")
    method: Literal["auto", "muntz"] = Field("auto", description="how to bound an imprecise chain; auto is muntz")


def check(parameters: SteadyStateParameters) -> None:
    if parameters.states is not None and parameters.reward is not None:
        raise InputError("states and reward are both given; keep one of them")
    chain = parameters.chain.load()
    if parameters.states is not None:
        chain.states(parameters.states, "states")
    if parameters.reward is not None and len(parameters.reward) != chain.size:
        raise InputError(
            f"reward: has {len(parameters.reward):,} numbers, but the chain has {chain.size:,} states; give one a state"
        )
    certain_closed_class(chain)


def compute(parameters: SteadyStateParameters) -> Result | Split:
    # Imported here so that checking a study does not wait for numba.
    from riskgrid_tasks.markov.muntz.steady_state import distribution_parts, probability_bounds, reward_bounds

    check(parameters)
    chain = parameters.chain.load()
    if parameters.reward is not None:
        return reward_bounds(chain, parameters.reward).named("reward")
    if parameters.states is not None:
        return probability_bounds(chain, chain.states(parameters.states, "states")).named("probability")
    columns = distribution_parts(chain)
    return Split(columns.parts, then=_merge, seconds=columns.seconds)


def _merge(parts: list[Bounds]) -> Result:
    from riskgrid_tasks.markov.muntz.columns import merge_extremes

    return merge_extremes(parts).named("probability")


TASK = Task(
    description="Bounds on a Markov chain's long-run probabilities, of each state or of a set, or on a mean reward",
    parameters=SteadyStateParameters,
    outputs={
        "probability_lower": Output("lower bound on the steady-state probability", dims=("state",)),
        "probability_upper": Output("upper bound on the steady-state probability", dims=("state",)),
        "reward_lower": Output("lower bound on the long-run mean reward", units="unit of the reward"),
        "reward_upper": Output("upper bound on the long-run mean reward", units="unit of the reward"),
    },
    compute=compute,
    check=check,
)
