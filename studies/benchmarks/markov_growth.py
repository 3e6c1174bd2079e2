"""How the time and memory of a set, a reward and the MTTF grow from 1e4 to 1e5 states of the pools model.

Run it as `python studies/benchmarks/markov_growth.py`. It exits with 1 if an answer differs from SuperLU's.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from measure import cpu_timed, peak_bytes
from numpy.typing import NDArray
from pools import absorbing_pools_bounds, pools_lower_bounds
from scipy import sparse
from scipy.sparse.linalg import splu

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.muntz.mttf import mttf_bounds
from riskgrid_tasks.markov.muntz.steady_state import probability_bounds, reward_bounds

UNITS = (100, 317)
TOLERANCE = 1e-8


def reward_of(question: str, units: int) -> NDArray[np.float64]:
    """The number of failed units; the set is where over a tenth of all units have failed."""
    failed = np.add(*np.divmod(np.arange(units**2), units))
    return (failed > units / 5 if question == "set" else failed).astype(float)


def measured(question: str, units: int) -> tuple[list[float], list[float], int]:
    """The Muntz bounds, each run's CPU time, and the peak memory."""
    if question == "MTTF":
        work = partial(mttf_bounds, Chain.from_bounds(absorbing_pools_bounds(units)[0]), [units**2], 0)
    else:
        chain, reward = Chain.from_bounds(pools_lower_bounds(units)), reward_of(question, units)
        work = (
            partial(probability_bounds, chain, reward > 0)
            if question == "set"
            else partial(reward_bounds, chain, reward)
        )
    bounds, seconds = cpu_timed(work, 3)
    return [bounds.lower, bounds.upper], seconds, peak_bytes()


def superlu_bounds(question: str, units: int) -> list[float]:
    size = units**2
    rows = absorbing_pools_bounds(units)[0][:size] if question == "MTTF" else pools_lower_bounds(units)
    solve = splu(sparse.csc_array(sparse.eye_array(size) - rows[:, :size])).solve
    time = solve(np.ones(size))
    if question == "MTTF":
        longest = np.max(time / solve(rows[:, [size]].toarray().ravel()))
        return [time[0], time[0] + solve(1 - rows.sum(axis=1))[0] * longest]
    means = solve(reward_of(question, units)) / time
    return [means.min(), means.max()]


def main() -> int:
    print("Muntz bounds; CPU time on one core, without building the model.")
    print("On a grid, ten times the states take elimination about 32 times the arithmetic and 13 times the entries.")
    right = True
    for question in ("set", "reward", "MTTF"):
        costs = []
        for units in UNITS:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:  # so that each peak is that case's own
                bounds, seconds, peak = process.submit(measured, question, units).result()
            difference = float(np.abs(np.divide(bounds, superlu_bounds(question, units)) - 1).max())
            right &= difference <= TOLERANCE
            costs.append((statistics.median(seconds), peak))
            print(
                f"{question}, {units**2:,} states: {statistics.median(seconds):.3f} s ({min(seconds):.3f} to "
                f"{max(seconds):.3f}), peak {peak / 1e6:.0f} MB, {difference:.1e} from SuperLU"
            )
        time_growth, memory_growth = np.divide(costs[1], costs[0])
        print(f"  {time_growth:.1f}× the time, {memory_growth:.1f}× the memory")
    print(f"agrees with SuperLU to {TOLERANCE:g}: {'yes' if right else 'NO'}")
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
