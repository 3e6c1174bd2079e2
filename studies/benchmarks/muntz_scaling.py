"""One point's Muntz columns on two workers against one. It needs two idle cores.

Run it as `python studies/benchmarks/muntz_scaling.py`. It exits with 1 if the answers differ.
"""

import argparse
import statistics
import sys

import numpy as np
from muntz_cluster import through_riskgrid
from numpy.typing import NDArray
from pools import pools_lower_bounds
from scipy import sparse
from scipy.sparse.linalg import splu

TARGET = 1.8
SAMPLE = 50


def difference_from_superlu(lower: sparse.csr_array, bounds: NDArray[np.float64]) -> float:
    """The largest relative difference for a sample of states. One solve gives a state's share in every column."""
    size = lower.shape[0]
    factor = splu(sparse.csc_array(sparse.eye_array(size) - lower))
    states = np.linspace(0, size - 1, SAMPLE).astype(int)
    shares = factor.solve((np.arange(size)[:, None] == states).astype(float)) / factor.solve(np.ones((size, 1)))
    expected = np.array([shares.min(axis=0), shares.max(axis=0)])
    return float(np.max(np.abs(bounds[:, states] - expected) / np.maximum(expected, 1e-270)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=200, help="units in each pool; the states are its square")
    lower = pools_lower_bounds(parser.parse_args().units)

    print(f"{lower.shape[0]:,} states; wall time of riskgrid.run on a running cluster")
    runs = {name: through_riskgrid(lower, workers, 3) for name, workers in (("one worker", 1), ("two workers", 2))}
    for name, (_, seconds, peak) in runs.items():
        print(
            f"{name}: {statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f}), "
            f"peak {peak / 1e6:.0f} MB a worker"
        )
    (alone, one, _), (shared, two, _) = runs.values()
    ratio = statistics.median(one) / statistics.median(two)
    print(
        f"{ratio:.2f}× on two ({min(one) / max(two):.2f} to {max(one) / min(two):.2f}); "
        f"target {TARGET}×: {'met' if ratio >= TARGET else 'missed'}"
    )

    checks = {
        f"{SAMPLE} states agree with SuperLU to 1e-9": difference_from_superlu(lower, shared) <= 1e-9,
        "the same bits on one worker and two": np.array_equal(alone, shared),
    }
    for name, holds in checks.items():
        print(f"{name}: {'yes' if holds else 'NO'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
