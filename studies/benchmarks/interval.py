"""Both interval bounds on the MTTF: of the stiff pools model, and of a random chain that fills in.

Run it as `python studies/benchmarks/interval.py`. It exits with 1 if an answer is off or a target is missed.
"""

import argparse
import statistics
import sys

import numpy as np
from measure import peak_bytes, timed
from numpy.typing import NDArray
from pools import absorbing_pools_bounds
from scipy import sparse
from scipy.sparse.linalg import splu

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.interval.mttf import mttf_bounds

MOST_LU_SOLVES = 20
SUCCESSORS = 5
SPREAD = 0.1


def pools_reference(lower: sparse.csr_array, upper: sparse.csr_array) -> list[float]:
    """Plain policy iteration on SuperLU, which is accurate enough at this stiffness. The self-loop takes the rest."""
    low, high = (sparse.coo_array(bound - sparse.diags_array(bound.diagonal())) for bound in (lower, upper))
    extremes = []
    for sense in (-1, 1):
        time = np.zeros(lower.shape[0])
        for _ in range(8):
            moves = sparse.csr_array(
                (np.where(sense * (time[low.col] - time[low.row]) > 0, high.data, low.data), (low.row, low.col)),
                shape=lower.shape,
            )
            system = sparse.csc_array(sparse.diags_array(moves.sum(axis=1)) - moves)[:-1, :-1]
            time[:-1] = splu(system).solve(np.ones(len(time) - 1))
        extremes.append(float(time[0]))
    return extremes


def random_rows(size: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each state's five distinct successors and then the exit, which is the state `size`; and their probabilities."""
    rng = np.random.default_rng(0)
    offsets = np.sort(rng.integers(1, size - SUCCESSORS + 1, (size, SUCCESSORS))) + np.arange(SUCCESSORS)
    exits, weights = rng.uniform(0.005, 0.015, (size, 1)), rng.random((size, SUCCESSORS))
    targets = np.hstack([(np.arange(size)[:, None] + offsets) % size, np.full((size, 1), size)])
    return targets, np.hstack([(1 - exits) * weights / weights.sum(axis=1, keepdims=True), exits])


def random_reference(targets: NDArray[np.int64], probabilities: NDArray[np.float64]) -> list[float]:
    """Value iteration. Its slow mode is nearly constant over the states, so each step also adds its sum."""
    lower, widths = (
        (1 - SPREAD) * probabilities,
        np.minimum(2 * SPREAD * probabilities, 1 - (1 - SPREAD) * probabilities),
    )
    extremes = []
    for sense in (-1, 1):
        time, change = np.append(np.full(len(targets), 100.0), 0.0), np.ones(1)
        while np.abs(change).max() > 1e-10:  # at least 0.0045 exits in a step, so the error is below 3e-8 steps
            order = np.argsort(-sense * time[targets], axis=1)
            filled = np.minimum(np.take_along_axis(widths, order, axis=1).cumsum(axis=1), SPREAD)
            member = lower.copy()
            member[np.arange(len(order))[:, None], order] += np.diff(filled, axis=1, prepend=0)
            change = 1 + (member * time[targets]).sum(axis=1) - time[:-1]
            time[:-1] += change + 0.2 * change.mean() / member[:, -1].mean()
        extremes.append(float(time[0]))
    return extremes


def measured(name: str, chain: Chain, expected: list[float], repeats: int) -> tuple[float, float]:
    """The median time of both bounds, and their largest relative difference from the reference."""
    bounds, seconds = timed(lambda: mttf_bounds(chain, [chain.size - 1], 0), repeats)
    median, difference = statistics.median(seconds), np.abs(np.divide([bounds.lower, bounds.upper], expected) - 1).max()
    print(f"{name}, {chain.size:,} states: MTTF from {bounds.lower:.10g} to {bounds.upper:.10g}")
    print(f"  {median:.3f} s ({min(seconds):.3f} to {max(seconds):.3f}); {difference:.1e} from the reference")
    return median, float(difference)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=100_000, help="working states of the random chain")
    size = parser.parse_args().states

    lower, upper = absorbing_pools_bounds(71)
    seconds, pools_difference = measured("pools", Chain.from_bounds(lower, upper), pools_reference(lower, upper), 9)
    system = sparse.csc_array(sparse.eye_array(lower.shape[0]) - (lower + upper) / 2)[:-1, :-1]
    solves = seconds / statistics.median(timed(lambda: splu(system).solve(np.ones(system.shape[0])), 9)[1])
    print(f"  the time of {solves:.1f} sparse LU solves")

    targets, probabilities = random_rows(size)
    entries = probabilities.ravel(), (np.repeat(np.arange(size), SUCCESSORS + 1), targets.ravel())
    chain = Chain.from_matrix(sparse.csr_array(entries, shape=(size + 1, size + 1)), uncertainty=SPREAD)
    _, random_difference = measured("random", chain, random_reference(targets, probabilities), 3)
    print(f"peak memory: {peak_bytes() / 1e6:.0f} MB")

    checks = {
        "pools right to 1e-8": pools_difference <= 1e-8,
        f"pools within {MOST_LU_SOLVES} sparse LU solves": solves <= MOST_LU_SOLVES,
        "random chain right to 1e-8": random_difference <= 1e-8,
    }
    for name, holds in checks.items():
        print(f"{name}: {'yes' if holds else 'NO'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
