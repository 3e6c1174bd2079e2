import os
import subprocess
import sys
import zipfile
from pathlib import Path

import xarray as xr


def test_the_wheel_runs_its_example_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    (tmp_path / "work").mkdir()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path / "work", env=environment, check=True, capture_output=True, text=True
        )

    assert python("-c", "import riskgrid; print(riskgrid.__file__)").stdout.startswith(str(tmp_path))
    python("-m", "riskgrid", "example", "muntz")
    python("-m", "riskgrid", "run", "muntz.toml")
    result = xr.open_zarr(tmp_path / "work/muntz.zarr")
    assert result.probability_lower.dims == ("chain_uncertainty", "state")
    assert (result.probability_lower.sum("state") < 1).all()
    assert (result.probability_upper.sum("state") > 1).all()
