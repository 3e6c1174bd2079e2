"""All Muntz bounds of the pools model, against a fresh SuperLU solve for each column.

Run it as `python studies/benchmarks/muntz.py`. It exits with 1 if the answers differ or a target is missed.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from measure import peak_bytes, timed
from numpy.typing import NDArray
from pools import pools_lower_bounds
from scipy import sparse
from scipy.sparse.linalg import splu

import riskgrid
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.muntz.steady_state import distribution_bounds

LEAST_SPEEDUP = 100
MOST_WORKER_BYTES = 1e9
SAMPLE = 40


def baseline_seconds(system: sparse.csc_array) -> float:
    """A fresh factorisation and solve for a sample of the columns, scaled to all of them."""
    size = system.shape[0]
    start = time.perf_counter()
    for s in np.linspace(0, size - 1, SAMPLE).astype(int):
        row = splu(system).solve(np.eye(1, size, s)[0], trans="T")
        row /= row.sum()
    return (time.perf_counter() - start) * size / SAMPLE


def superlu_bounds(system: sparse.csc_array) -> NDArray[np.float64]:
    """The independent answer: every column, from one SuperLU factor."""
    size, factor = system.shape[0], splu(system)
    lower, upper = np.ones(size), np.zeros(size)
    for first in range(0, size, 100):
        rows = factor.solve(np.eye(size, min(100, size - first), -first), trans="T")
        rows /= rows.sum(axis=0)
        lower, upper = np.minimum(lower, rows.min(axis=1)), np.maximum(upper, rows.max(axis=1))
    return np.array([lower, upper])


def through_riskgrid(lower: sparse.csr_array, workers: int) -> tuple[NDArray[np.float64], list[float], int]:
    """The bounds, the times from study to dataset on a running cluster, and the largest peak memory of a worker."""
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        chain, store = Path(folder, "pools.npz"), Path(folder, "pools.zarr")
        sparse.save_npz(chain, lower)
        study = {"task": "markov.steady_state", "parameters": {"chain": {"lower": str(chain)}, "method": "muntz"}}
        dataset, seconds = timed(lambda: riskgrid.run(study, store, client, overwrite=True).load())
        peak = max(client.run(peak_bytes).values())
    return np.array([dataset.probability_lower, dataset.probability_upper]), seconds, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100, help="units in each pool; the states are its square")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    lower = pools_lower_bounds(options.units)
    system = sparse.csc_array(sparse.eye_array(lower.shape[0]) - lower)
    baseline = baseline_seconds(system)
    print(f"{lower.shape[0]:,} states; a fresh SuperLU solve a column: {baseline:.0f} s (from {SAMPLE} columns)")

    chain = Chain.from_bounds(lower)
    plain, plain_seconds = timed(lambda: distribution_bounds(chain))
    stored, run_seconds, peak = through_riskgrid(lower, options.workers)
    for name, seconds in (("plain function", plain_seconds), (f"riskgrid.run, {options.workers} workers", run_seconds)):
        median = statistics.median(seconds)
        print(f"{name}: {median:.2f} s ({min(seconds):.2f} to {max(seconds):.2f}), {baseline / median:.0f}× faster")
    print(f"peak memory of a worker: {peak / 1e6:.0f} MB")

    expected = superlu_bounds(system)
    difference = np.max(np.abs(stored - expected) / np.maximum(expected, 1e-270))
    print(f"largest relative difference from SuperLU: {difference:.1e}")
    checks = {
        "agrees with SuperLU to 1e-9": difference <= 1e-9,
        "workers give the plain function's bits": np.array_equal(stored, [plain.lower, plain.upper]),
        f"at least {LEAST_SPEEDUP}× faster": baseline / statistics.median(run_seconds) >= LEAST_SPEEDUP,
        "under 1 GB a worker": peak < MOST_WORKER_BYTES,
    }
    for name, holds in checks.items():
        print(f"{name}: {'yes' if holds else 'NO'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
