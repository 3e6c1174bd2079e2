"""The CPU time of subset simulation, against Monte Carlo with the same error: a slow conjunction, and a fast one.

Run it as `python studies/benchmarks/collision.py`. It exits with 1 if an answer is off.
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

EXAMPLES = Path(__file__).parents[1] / "examples"
ALFANO_7 = {"cdm": EXAMPLES / "alfano" / "alfano-case-7.cdm", "window": (-1419, 1419)}
ALFANO_7_PROBABILITY = 1.61462e-4  # Alfano, "Satellite Conjunction Monte Carlo Analysis"
CROSSING = {"cdm": EXAMPLES / "messages" / "messages" / "crossing-wide.cdm", "covariance_scale": 0.72}  # at 8.4 km/s
ROUNDS, SAMPLES = 21, 1_000_000


def run(**settings: Any) -> tuple[float, float]:
    """The probability, and the CPU seconds that it took."""
    given = TASK.parameters(**settings)
    start = time.process_time()
    probability = float(run_in_place(TASK.compute(given))["probability"])
    return probability, time.process_time() - start


def compare(name: str, case: dict[str, Any], reference: float, seeds: int, target: int) -> bool:
    """Monte Carlo's error is known exactly, so only its rate is measured. `seeds` are those of one round."""
    subset, plain, subset_seconds, rates = [], [], [], []
    for index in range(ROUNDS):  # in turns, so that a busy machine slows both alike
        runs = [run(**case, seed=index * seeds + seed) for seed in range(seeds)]
        probability, plain_seconds = run(**case, method="monte_carlo", samples=SAMPLES, seed=index)
        subset += [estimate for estimate, _ in runs]
        subset_seconds.append(fmean(seconds for _, seconds in runs))
        plain.append(probability)
        rates.append(SAMPLES / plain_seconds)
    error = stdev(subset) / reference
    needed = (1 - reference) / (reference * error**2)
    ratios = [needed / rate / seconds for rate, seconds in zip(rates, subset_seconds, strict=True)]
    hits, expected = round(sum(plain) * SAMPLES), reference * SAMPLES * ROUNDS
    verdict = "met" if median(ratios) >= target else "missed"
    print(f"{name}, probability {reference:.4e}")
    print(f"  subset simulation: {fmean(subset):.4e}, spread {error:.3f} over {len(subset)} seeds")
    print(f"  Monte Carlo: {hits} hits where {expected:.0f} are expected; {median(rates):,.0f} samples a second")
    print(f"  a run takes {1e3 * median(subset_seconds):.1f} ms; its error takes {needed:,.0f} plain samples")
    print(f"  {median(ratios):.1f}× less CPU ({min(ratios):.1f} to {max(ratios):.1f}; target {target}×, {verdict})")
    print(f"  so few seeds leave that ratio a standard error of {math.sqrt(2 / (len(subset) - 1)):.0%}")
    unbiased = abs(fmean(subset) / reference - 1) < 0.01 + 4 * error / math.sqrt(len(subset))
    return unbiased and abs(hits - expected) < 4 * math.sqrt(expected)


def main() -> int:
    run(**ALFANO_7, samples=1000)  # loads the compiled kernels
    straight, _ = run(**CROSSING, method="encounter_plane")  # exact for so short an encounter, and by quadrature
    agree = compare("Alfano's case 7", ALFANO_7, ALFANO_7_PROBABILITY, seeds=150, target=25)
    agree &= compare("a fast crossing in low orbit", CROSSING, straight, seeds=20, target=200)
    print(f"the answers {'agree' if agree else 'DISAGREE'}; {peak_bytes() / 1e6:.0f} MB")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
