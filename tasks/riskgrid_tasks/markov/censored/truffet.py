"""Truffet's bound (equation 8), the best from A alone."""

from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.censored.enclosure import Enclosure, returning_anywhere


def truffet(blocks: Blocks) -> Enclosure:
    """What leaves may return to any state: at worst the last, and at best the first."""
    return returning_anywhere(blocks.a, blocks.leaving)
