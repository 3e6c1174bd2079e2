"""Storm's interval MTTF at its defaults, the peer of `interval.py`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import stormpy
from measure import peak_bytes
from scipy import sparse


def storm_mttf(lower: sparse.csr_array, upper: sparse.csr_array, repeats: int) -> tuple[list[float], list[float], int]:
    """Both bounds on the steps from the first state to the last, each run's CPU time, and the peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.drn")
        _write_drn(path, lower, upper)
        model = stormpy.build_model_from_drn[stormpy.Interval](str(path))
    steps = stormpy.parse_properties('R=? [F "failed"]')[0]
    modes = stormpy.UncertaintyResolutionMode.MINIMIZE, stormpy.UncertaintyResolutionMode.MAXIMIZE
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        results = [
            stormpy.model_checking(model, steps, only_initial_states=True, uncertainty_resolution_mode=mode)
            for mode in modes
        ]
        seconds.append(time.process_time() - start)
    return [float(result.get_value(0)) for result in results], seconds, peak_bytes()


def _write_drn(path: Path, lower: sparse.csr_array, upper: sparse.csr_array) -> None:
    size, upper = lower.shape[0], upper.sorted_indices()
    lows, highs = lower[upper.tocoo().coords].tolist(), np.minimum(upper.data, 1).tolist()
    with path.open("w") as file:
        file.write("@type: DTMC\n@value_type: double-interval\n@parameters\n\n@reward_models\nsteps\n")
        file.write(f"@nr_states\n{size}\n@nr_choices\n{size}\n@model\n")
        for state in range(size - 1):
            file.write(f"state {state} [1]{' init' if state == 0 else ''}\n\taction 0 [0]\n")
            for entry in range(upper.indptr[state], upper.indptr[state + 1]):
                file.write(f"\t\t{upper.indices[entry]} : [{lows[entry]!r}, {highs[entry]!r}]\n")
        file.write(f"state {size - 1} [0] failed\n\taction 0 [0]\n\t\t{size - 1} : [1, 1]\n")
