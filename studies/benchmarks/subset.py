"""One seed of a model that takes 1 ms a sample, on two workers against one; and the memory of 1e8 Monte Carlo samples.

Run it as `python studies/benchmarks/subset.py`. It exits with 1 if an answer is wrong or a target is missed.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from measure import peak_bytes, timed
from scipy.special import ndtr

import riskgrid
from riskgrid.runtime.local import local_client

BETA = 4.0
MODELS = f"""
import time

def cheap(x):
    return {BETA} - x.sum(axis=1) / x.shape[1] ** 0.5

def dear(x):
    # Processor time, not sleep, which would overlap on a single core too.
    until = time.thread_time() + 1e-3 * len(x)
    while time.thread_time() < until:
        pass
    return cheap(x)
"""


def study(folder: str, function: str, **parameters: Any) -> dict[str, Any]:
    given = {"limit_state": f"{folder}/models.py:{function}", "inputs": [{"dist": "norm", "repeat": 10}]}
    return {"task": "rare.probability", "parameters": given | parameters}


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        found, seconds = {}, {}
        for workers in (1, 2):
            with local_client(workers) as client:
                run = partial(riskgrid.run, store=f"{folder}/subset.zarr", client=client, overwrite=True)
                result, seconds[workers] = timed(partial(run, study(folder, "dear", samples=2000)), 3)
                found[workers] = result[["probability", "ci_lower", "ci_upper", "threshold"]].load()
                if workers == 2:
                    plain = run(study(folder, "cheap", method="monte_carlo", samples=10**8)).load()
                    peak = max(client.run(peak_bytes).values())
    speedup, same = median(seconds[1]) / median(seconds[2]), found[1].equals(found[2])
    deviation = float(abs(plain.probability / ndtr(-BETA) - 1) / plain.relative_error)
    for workers, times in seconds.items():
        print(f"1 ms a sample, {workers} worker(s): {median(times):.2f} s ({min(times):.2f} to {max(times):.2f})")
    print(f"{speedup:.2f}× on two workers (target 1.6×); the results are {'identical' if same else 'DIFFERENT'}")
    print(f"1e8 samples of 10 inputs: {peak / 1e6:.0f} MB a worker (target 500), {deviation:.1f} standard errors off")
    print(f"load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return 0 if same and speedup >= 1.6 and peak < 500e6 and deviation < 4 else 1


if __name__ == "__main__":
    sys.exit(main())
