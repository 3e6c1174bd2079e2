"""The engine: a million points against xyzpy and plain NumPy, two workers against one, and ten million points.

Run it through `make bench`, which installs xyzpy. It exits with 1 if any answer is wrong.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from measure import peak_bytes, timed
from sweep_models import plane, plane_as_tuple

import riskgrid
from riskgrid.examples import copy_example
from riskgrid.runtime.local import local_client

MODELS = Path(__file__).with_name("sweep_models.py")
VALUES = np.arange(100) / 99
REPEATS = 3
BARE_CLUSTER = """
from distributed import Client, LocalCluster
with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
    Client(cluster).close()
"""


def plane_study(rows: int = 100, vectorised: bool = False) -> dict[str, Any]:
    grid = {name: {"start": 0, "stop": 1, "num": num} for name, num in zip("abc", (rows, 100, 100), strict=True)}
    return {"task": f"{MODELS}:plane", "grid": grid, "vectorised": vectorised}


def in_numpy() -> xr.Dataset:
    outputs = plane(*np.meshgrid(VALUES, VALUES, VALUES, indexing="ij"))
    return xr.Dataset({name: (tuple("abc"), values) for name, values in outputs.items()}, dict.fromkeys("abc", VALUES))


def harvest(store: Path) -> None:
    import xyzpy

    shutil.rmtree(store, ignore_errors=True)
    runner = xyzpy.Runner(plane_as_tuple, var_names=["total", "product", "gap"])
    xyzpy.Harvester(runner, str(store), engine="zarr").harvest_combos(
        dict.fromkeys("abc", VALUES.tolist()), verbosity=0
    )


def compare(what: str, top: list[float], bottom: list[float], target: str) -> None:
    ratio, low, high = median(top) / median(bottom), min(top) / max(bottom), max(top) / min(bottom)
    print(
        f"{what}: {median(top):.2f} s / {median(bottom):.2f} s = {ratio:.2f} ({low:.2f} to {high:.2f}); target {target}"
    )


def is_right(store: Path) -> bool:
    found = xr.open_zarr(store)
    return all(np.array_equal(found[name].transpose(*"abc"), values) for name, values in in_numpy().items())


def time_run(client: Client, study: dict[str, Any], store: Path) -> list[float]:
    return timed(lambda: riskgrid.run(study, store, client, overwrite=True), REPEATS)[1]


def growth(client: Client, store: Path, million: list[float]) -> None:
    times = []
    for _ in ("run", "resume"):
        began = time.perf_counter()
        riskgrid.run(plane_study(1000), store, client)
        times.append(time.perf_counter() - began)
    print(f"1e7 points: {times[0]:.1f} s, {times[0] / median(million):.1f} times 1e6; resumed in {times[1]:.2f} s")
    worker = max(client.run(peak_bytes).values())
    print(f"peak memory: client with scheduler {peak_bytes() / 1e6:.0f} MB, a worker {worker / 1e6:.0f} MB")


def start_up(folder: Path) -> None:
    def command(*arguments: str) -> list[float]:
        python = [sys.executable, *arguments]
        return timed(lambda: subprocess.run(python, cwd=folder, check=True, capture_output=True), REPEATS)[1]

    copy_example("mttf-paper", folder)
    ours = command("-m", "riskgrid", "run", "mttf-paper.toml", "--workers", "2", "--overwrite")
    compare("start-up, the example mttf-paper / a bare LocalCluster", ours, command("-c", BARE_CLUSTER), "at most 1.5")


def main(folder: Path) -> bool:
    plain, columns, peer = (folder / f"{name}.zarr" for name in ("plain", "columns", "peer"))
    ten_ms = {"task": f"{MODELS}:busy", "grid": {"x": {"range": 800}}}
    with local_client(2) as client:
        ours = time_run(client, plane_study(), plain)
        growth(client, folder / "large.zarr", ours)  # before the peers, whose memory would count as the client's
        vectorised = time_run(client, plane_study(vectorised=True), columns)
        on_two = time_run(client, ten_ms, folder / "busy.zarr")
    with local_client(1) as client:
        compare("10 ms points, one worker / two", time_run(client, ten_ms, folder / "busy.zarr"), on_two, "1.8")
    direct = timed(lambda: in_numpy().to_zarr(folder / "numpy.zarr", mode="w"), REPEATS)[1]
    compare("1e6 points vectorised, riskgrid / NumPy and to_zarr", vectorised, direct, "at most 3")
    compare("1e6 points, xyzpy / riskgrid", timed(lambda: harvest(peer), REPEATS)[1], ours, "3")
    print(f"peak memory with xyzpy: {peak_bytes() / 1e6:.0f} MB")
    start_up(folder)
    return all(map(is_right, (plain, columns, peer)))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Consolidated metadata")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch)) else "the answers differ")
