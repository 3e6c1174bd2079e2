"""All Muntz bounds of a chain through `riskgrid.run`, on a running cluster."""

import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from measure import peak_bytes
from numpy.typing import NDArray
from pools import pools_lower_bounds
from scipy import sparse

import riskgrid

# Enough to reach every worker, so that each has loaded the compiled kernels before the timed runs.
WARM_UP_UNITS = 80


def through_riskgrid(
    lower: sparse.csr_array, workers: int, repeats: int
) -> tuple[NDArray[np.float64], list[float], int]:
    """The bounds, the wall times from study to dataset, and the largest peak memory of a worker."""
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        seconds = []
        for number, matrix in enumerate([pools_lower_bounds(WARM_UP_UNITS)] + [lower] * repeats):
            chain = Path(folder, f"{number}.npz")
            sparse.save_npz(chain, matrix)
            study = {"task": "markov.steady_state", "parameters": {"chain": {"lower": str(chain)}, "method": "muntz"}}
            start = time.perf_counter()
            dataset = riskgrid.run(study, chain.with_suffix(".zarr"), client).load()
            seconds.append(time.perf_counter() - start)
        peak = max(client.run(peak_bytes).values())
    return np.array([dataset.probability_lower, dataset.probability_upper]), seconds[1:], peak
