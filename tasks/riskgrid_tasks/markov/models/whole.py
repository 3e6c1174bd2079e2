"""The whole chain of a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.models.exploration import MAX_STATES, Exploration
from riskgrid_tasks.markov.models.protocol import Model, State
from riskgrid_tasks.markov.models.sets import ascending, members

_ADVICE = "use markov.censored with `observed` naming one of the model's `sets` or, "


@dataclass(frozen=True, eq=False)
class WholeModel:
    """The chain's state k is the model's `states[k]`."""

    chain: Chain
    states: Sequence[State]


def build_whole(model: Model, max_states: int = MAX_STATES) -> WholeModel:
    """Every state that the initial one leads to, in ascending order. Raises `TooManyStates` past the limit."""
    exploration = Exploration(model, max_states, _ADVICE)
    exploration.add(model.initial)
    while exploration.expanded < len(exploration.states):
        exploration.expand(discover=True)
    order = ascending(exploration.states)
    states = [exploration.states[place] for place in order]
    labels = {name: members(model, name, states, max_states) for name in model.names}
    transitions = exploration.transitions(np.argsort(order))
    return WholeModel(Chain(**vars(transitions), labels=labels, source="chain.model"), states)
