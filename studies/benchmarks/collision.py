"""Alfano's case 7: the CPU time of subset simulation, against Monte Carlo with the same error.

Run it as `python studies/benchmarks/collision.py`. It exits with 1 if an answer is off or the target is missed.
"""

import math
import sys
import time
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from measure import peak_bytes

from riskgrid.task import run_in_place
from riskgrid_tasks.orbit.task import TASK

MESSAGE = Path(__file__).parents[1] / "examples" / "alfano" / "alfano-case-7.cdm"
REFERENCE = 1.61462e-4  # Alfano, "Satellite Conjunction Monte Carlo Analysis"
ROUNDS, SEEDS, SAMPLES = 5, 40, 1_000_000  # a spread from 200 seeds is known to 5%, and so the ratio to 10%
TARGET = 15


def run(**settings: Any) -> tuple[float, float]:
    """The probability, and the CPU seconds that it took."""
    given = TASK.parameters(cdm=MESSAGE, window=(-1419, 1419), p0=0.25, **settings)
    start = time.process_time()
    probability = float(run_in_place(TASK.compute(given))["probability"])
    return probability, time.process_time() - start


def main() -> int:
    run(samples=1000)  # loads the compiled kernels
    subset, plain, samples_a_run = [], [], []
    for index in range(ROUNDS):  # in turns, so that a busy machine slows both alike
        estimates, seconds = zip(*(run(seed=index * SEEDS + seed) for seed in range(SEEDS)), strict=True)
        probability, plain_seconds = run(method="monte_carlo", samples=SAMPLES, seed=index)
        subset += estimates
        plain.append(probability)
        samples_a_run.append(fmean(seconds) / plain_seconds * SAMPLES)
    error = stdev(subset) / REFERENCE
    needed = (1 - REFERENCE) / (REFERENCE * error**2)
    ratios = [needed / samples for samples in samples_a_run]
    plain_error = 1 / math.sqrt(REFERENCE * SAMPLES * ROUNDS)
    print(f"subset simulation: {fmean(subset):.4e}, spread {error:.3f} over {len(subset)} seeds")
    print(f"Monte Carlo: {fmean(plain):.4e} ± {plain_error:.1%}; Alfano: {REFERENCE:.4e}")
    print(f"one run costs as much CPU as {median(samples_a_run):,.0f} plain samples; its error takes {needed:,.0f}")
    print(f"{median(ratios):.1f}× less CPU ({min(ratios):.1f} to {max(ratios):.1f}; target {TARGET}×)")
    print(f"{SAMPLES / plain_seconds:,.0f} plain samples a second; {peak_bytes() / 1e6:.0f} MB")
    agree = abs(fmean(subset) / REFERENCE - 1) < 0.03 and abs(fmean(plain) / REFERENCE - 1) < 4 * plain_error
    return 0 if agree and median(ratios) >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
