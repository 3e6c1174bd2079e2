import tomllib
from pathlib import Path

import dask.config
import yaml

from riskgrid.runtime.local import WORKER_SETTINGS

ROOT = Path(__file__).parents[3]


def test_kubernetes_workers_have_the_settings_of_local_ones():
    (worker,) = yaml.safe_load((ROOT / "cluster/kubernetes.yaml").read_text())["spec"]["worker"]["spec"]["containers"]
    settings = dask.config.collect_env({entry["name"]: entry["value"] for entry in worker["env"]})
    assert {key: dask.config.get(key, config=settings) for key in WORKER_SETTINGS} == WORKER_SETTINGS


def test_the_image_copies_all_that_the_wheel_is_built_from():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    lines = (ROOT / "cluster/Dockerfile").read_text().splitlines()
    copied = [source for line in lines if line.startswith("COPY") for source in line.split()[1:-1]]
    for needed in [*wheel["packages"], *wheel["force-include"]]:
        assert any(Path(needed).is_relative_to(source) for source in copied), needed
