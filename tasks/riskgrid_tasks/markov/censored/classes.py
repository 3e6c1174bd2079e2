"""Closed classes, and the mean of a reward over them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from riskgrid.errors import InputError
from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.formats.written import Indices, Vector


def closed_classes(moves: csr_array, leaks: NDArray[np.bool_] | None = None) -> list[Indices]:
    """The states of each communicating class with no way out and no leak, by ascending first state."""
    count, classes = connected_components(moves, connection="strong")
    sources, targets = moves.nonzero()
    closed = np.ones(count, dtype=bool)
    closed[classes[sources[classes[sources] != classes[targets]]]] = False
    if leaks is not None:
        closed[classes[leaks]] = False
    states = np.flatnonzero(closed[classes])
    states = states[np.argsort(classes[states], kind="stable")]
    found = np.split(states, np.flatnonzero(np.diff(classes[states])) + 1) if len(states) else []
    return sorted(found, key=lambda members: members[0])


def require_one_steady_state(blocks: Blocks) -> None:
    moves, unassigned = blocks.joined()
    if len(closed := closed_classes(moves, unassigned > 0)) > 1:
        raise InputError(
            f"there is no single steady state: the chain is reducible, with {len(closed):,} closed classes (the "
            f"states of rows {closed[0][0]} and {closed[1][0]} of the block a never reach each other); "
            "add the transitions that join them, or observe one class"
        )


def checked_reward(reward: ArrayLike, size: int) -> Vector:
    values = np.asarray(reward, dtype=float)
    if values.shape != (size,) or not np.isfinite(values).all():
        raise InputError(f"reward: give one finite number for each of the {size:,} observed states")
    return values


def class_mean(moves: csr_array, members: Indices, reward: Vector) -> float:
    """The long-run mean in a closed class, given that the state is among the first ones, which have a reward."""
    from riskgrid_tasks.markov.elimination.stationary import stationary_distribution
    from riskgrid_tasks.markov.elimination.wide import Wide

    counted = members < len(reward)
    values = reward[members[counted]]
    if values.min() == values.max():
        return float(values[0])
    share = stationary_distribution(moves[members][:, members])[counted]
    gain, loss = (((share * Wide.of(np.maximum(side, 0))).sum() / share.sum()).floats() for side in (values, -values))
    return float(np.clip(gain[0] - loss[0], values.min(), values.max()))
