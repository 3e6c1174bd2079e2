"""The bound of Dayar, Pekergin and Younès (equation 9), the best from A and C (Theorem 14)."""

from scipy.sparse import csr_array

from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.censored.enclosure import Enclosure, returning_through_c


def dpy(blocks: Blocks) -> Enclosure:
    """What leaves returns as from some unobserved state. It is exact if C has rank 1 (Proposition 13)."""
    blocks.known.require("dpy", "c")
    return returning_through_c(blocks, blocks.a, csr_array(blocks.leaving[:, None]))
