"""Groups of unobserved states that do not communicate (Proposition 20): the method `blocks`."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from riskgrid.errors import InputError
from riskgrid_tasks.markov.censored.blocks import Blocks
from riskgrid_tasks.markov.censored.enclosure import Enclosure, returning_through_c
from riskgrid_tasks.markov.censored.paths import follow, require_paths
from riskgrid_tasks.markov.formats.written import Indices

Partition = Sequence[Sequence[int]]


def by_groups(blocks: Blocks, partition: Partition | None = None, depth: int | None = None) -> Enclosure:
    """What enters a group returns from that group. With a `depth`, short excursions are followed first."""
    require_paths(blocks.known, "blocks", depth or 0)
    group_of = group_numbers(blocks, partition)
    certain, unfinished = (blocks.a, blocks.b) if depth is None else follow(blocks, depth)
    size = len(group_of)
    membership = csr_array((np.ones(size), (np.arange(size), group_of)), shape=(size, group_of.max(initial=0) + 1))
    return returning_through_c(blocks, certain, csr_array(unfinished @ membership), group_of)


def group_numbers(blocks: Blocks, partition: Partition | None) -> Indices:
    """Each unobserved state's group. Without a `partition`, the finest one is read from D."""
    if partition is None:
        if "d" not in blocks.known:
            raise InputError("partition: missing; method blocks needs it, or the block d to find it from")
        return connected_components(blocks.d, directed=False)[1].astype(np.intp)

    size = blocks.c.shape[0]
    group_of = np.full(size, -1, dtype=np.intp)
    for group, rows in enumerate(partition):
        for row in rows:
            if not 0 <= row < size:
                raise InputError(f"partition: c has no row {row}; its {size} rows count from 0")
            if group_of[row] >= 0:
                raise InputError(f"partition: row {row} of c is listed twice; put it in one group")
            group_of[row] = group
    if (group_of < 0).any():
        raise InputError(f"partition: row {group_of.argmin()} of c is in no group; list every unobserved state")

    sources, targets = blocks.d.nonzero()
    if len(across := np.flatnonzero(group_of[sources] != group_of[targets])):
        source, target = sources[across[0]], targets[across[0]]
        raise InputError(
            f"partition: groups {group_of[source]} and {group_of[target]} communicate, since row {source} of d "
            f"has a move to {target}; join them"
        )
    if len(traps := np.setdiff1d(group_of[blocks.b.sum(axis=0) > 0], group_of[blocks.c.sum(axis=1) > 0])):
        raise InputError(
            f"partition: group {traps[0]} is entered, but its rows of c are zero, so it must communicate with "
            "another to lead back; join them"
        )
    return group_of
