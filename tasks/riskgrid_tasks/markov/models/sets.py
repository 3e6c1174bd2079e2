"""Sets of a model's states: their order, and the members of a named one."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.markov.formats.written import Indices
from riskgrid_tasks.markov.models.exploration import Exploration
from riskgrid_tasks.markov.models.protocol import Model, State


def ascending(states: Sequence[State]) -> list[int]:
    """The places of distinct states, in the order that they sort."""
    try:
        order = sorted(range(len(states)), key=states.__getitem__)
        # Sets sort with no error but in no fixed order, and an index must mean the same state in every method.
        if all(states[first] < states[second] for first, second in pairwise(order)):
            return order
    except TypeError:
        pass
    raise InputError("chain.model: its states cannot be sorted; use numbers, strings, or tuples of the same shape")


def listed_states(model: Model, name: str, max_states: int) -> list[State]:
    """The distinct states of `init`, or of one of the model's `sets`."""
    listing = Exploration(model, max_states, advice=f'list fewer states as "{name}" or, ')
    for _ in listing.add_all([model.initial] if name == "init" else model.sets[name]()):
        pass
    return listing.states


def members(model: Model, name: str, states: Sequence[State], max_states: int) -> Indices:
    """The places in `states` of those that have this label."""
    holds = model.labels.get(name) or set(listed_states(model, name, max_states)).__contains__
    return np.flatnonzero([bool(holds(state)) for state in states])
