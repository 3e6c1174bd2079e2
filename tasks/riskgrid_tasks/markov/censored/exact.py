"""The conditional mean itself, from complete blocks."""

from numpy.typing import ArrayLike

from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.censored.classes import checked_reward, class_mean, closed_classes, require_one_steady_state


def exact_mean(blocks: Blocks, reward: ArrayLike) -> float:
    """Solves the whole chain and conditions on the observed states, as the complement itself may be dense."""
    blocks.known.require("exact", "b", "c", "d")
    require_one_steady_state(blocks)
    moves, _ = blocks.joined()
    return class_mean(moves, closed_classes(moves)[0], checked_reward(reward, blocks.size))
