"""The blocks of a model, generating only the states that a method needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from riskgrid.errors import InputError
from riskgrid_tasks.markov.censored.blocks import Blocks, Knowledge
from riskgrid_tasks.markov.censored.methods import Method, resolve
from riskgrid_tasks.markov.censored.splitting import IMPRECISE, PRECISE, split
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.models.exploration import MAX_STATES, Exploration
from riskgrid_tasks.markov.models.protocol import Model, State
from riskgrid_tasks.markov.models.sets import ascending, listed_states

_FORWARD_ONLY = Knowledge(
    frozenset({"a", "b", "c_lower", "d_lower"}),
    "give the model a predecessors function, or choose auto, truffet, fundamental, muntz or exact",
)


@dataclass(frozen=True, eq=False)
class Generated:
    """`observed` holds the model's states in the order of the rows of A. `count` includes the unobserved ones."""

    blocks: Blocks
    observed: Sequence[State]
    count: int


def model_knowledge(model: Model, method: Method, uncertainty: float = 0.0) -> Knowledge:
    """The blocks that this model could supply."""
    if uncertainty:
        return IMPRECISE
    return PRECISE if model.predecessors or method == "exact" else _FORWARD_ONLY


def model_blocks(
    model: Model,
    observed: str,
    method: Method = "auto",
    depth: int | None = None,
    *,
    uncertainty: float = 0.0,
    max_states: int = MAX_STATES,
) -> Generated:
    """The blocks for this method and depth. `observed` names one of the model's `sets`.

    A mere test of a state would not do: it cannot find observed states that lie beyond unobserved ones, and the
    answer would be conditional on the wrong set.
    """
    if observed != "init" and observed not in model.sets:
        raise InputError(f'observed: the model does not list "{observed}" among its sets; list it, or build the chain')
    possible = model_knowledge(model, method, uncertainty)
    chosen = resolve(method, possible, depth)
    if chosen == "blocks":
        raise InputError("method: blocks needs the whole chain, to tell its groups apart; use chain_blocks")

    exploration = Exploration(model, max_states, "observe fewer states, choose a method or depth that needs fewer or, ")
    listed = listed_states(model, observed, max_states)
    for place in ascending(listed):
        exploration.add(listed[place])
    steps = {"paths": (depth or 0) + 1, "fundamental": (depth or 0) + 1, "exact": max_states}.get(chosen, 0)
    names = {"a", "b", "d" if chosen == "exact" else "d_lower"} if steps else {"a"}
    while steps and exploration.expanded < len(exploration.states):
        exploration.expand(discover=True)
        steps -= 1
    backwards = "c" in possible and chosen not in ("truffet", "exact")
    sources = _add_predecessors(exploration, len(listed)) if backwards else None
    names.add("c" if backwards or chosen == "exact" else "c_lower")
    exploration.expand(discover=False)

    states, size = exploration.states, len(listed)
    chain = Chain.from_transitions(exploration.transitions(), "chain.model")
    if sources is not None:
        _check_predecessors(chain, sources, states)
    blocks = split(
        chain.with_uncertainty(uncertainty),
        np.arange(size),
        np.arange(size, len(states)),
        Knowledge(frozenset(names), f"these blocks were generated for {method}, so generate them for this method"),
        lambda row: f"observed: the unobserved state {states[size + row]!r:.80}",
    )
    return Generated(blocks, states[:size], len(states))


def _add_predecessors(exploration: Exploration, size: int) -> csr_array:
    """Row j marks the states that the model says lead to the observed state j."""
    predecessors = exploration.model.predecessors
    assert predecessors is not None
    starts = [0]
    sources: list[int] = []
    for state in exploration.states[:size]:
        sources.extend(exploration.add_all(predecessors(state)))
        starts.append(len(sources))
    shape = (size, len(exploration.states) + 1)
    return csr_array((np.ones(len(sources)), np.array(sources, dtype=np.intp), starts), shape=shape)


def _check_predecessors(chain: Chain, sources: csr_array, states: Sequence[State]) -> None:
    """A way back that is left out makes the bounds wrong, so every move generated is held against the list."""
    into = (chain.lower[:, : sources.shape[0]].T > 0).astype(float)
    targets, missing = (into > sources).nonzero()
    if len(targets):
        raise InputError(
            f"chain.model: the predecessors of state {states[targets[0]]!r:.80} leave out {states[missing[0]]!r:.80}, "
            "which has a move to it; list every such state, without rates"
        )
