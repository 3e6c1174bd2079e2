"""The form that all the paper's bounds share: a part of S_A that is known, and a rest that returns somehow."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from riskgrid.errors import InputError
from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.formats.written import Indices, Vector

MOST_ENTRIES = 30_000_000


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Row i of S_A is `certain[i]` plus, for each group k, `rest[i, k]` times a mixture of that group's `returns`.

    Each row of `returns` is a distribution over the observed states, and `groups` holds its group, ascending.
    It implies no order of the states.
    """

    certain: csr_array
    rest: csr_array
    returns: csr_array
    groups: Indices


def returning_anywhere(certain: csr_array, rest: Vector) -> Enclosure:
    size = len(rest)
    anywhere = csr_array((np.ones(size), np.arange(size), np.arange(size + 1)), shape=(size, size))
    return Enclosure(certain, csr_array(rest[:, None]), anywhere, np.zeros(size, dtype=np.intp))


def returning_through_c(
    blocks: Blocks, certain: csr_array, rest: csr_array, group_of: Indices | None = None
) -> Enclosure:
    """The returns are the rows of n(C). Its zero rows are left out, as no return is made from them."""
    sums = blocks.c.sum(axis=1)
    if group_of is None:
        group_of = np.zeros(len(sums), dtype=np.intp)
    rows = np.flatnonzero(sums > 0)
    rows = rows[np.argsort(group_of[rows], kind="stable")]
    returns = blocks.c[rows]
    returns.data = returns.data / np.repeat(sums[rows], np.diff(returns.indptr))
    return Enclosure(certain, rest, returns, group_of[rows])


def product(left: csr_array, right: csr_array) -> csr_array:
    """`left @ right`, refused beforehand if it could exhaust memory."""
    terms = (left > 0) @ np.diff(right.indptr).astype(float)
    require_room(int(np.minimum(terms, right.shape[1]).sum()))
    return csr_array(left @ right)


def require_room(entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise InputError(
            f"method: the bounding matrix needs more than the limit of {MOST_ENTRIES:,} entries; observe fewer "
            'states, lower the depth, or choose method = "muntz"'
        )
