import gzip
import runpy
import tomllib
from pathlib import Path

import pytest

from riskgrid_tasks.markov.tasks import mttf

EXAMPLES = Path(__file__).parents[4] / "studies" / "examples"


def test_the_paper_example_gives_the_limit_of_the_published_bounds():
    study = tomllib.loads((EXAMPLES / "mttf-paper" / "mttf-paper.toml").read_text(encoding="utf-8"))
    result = mttf.TASK.compute(mttf.TASK.parameters(**study["parameters"], initial=4))
    assert result["mttf_lower"] == pytest.approx(2.0072, abs=5e-5)
    assert 2.5043 - 1e-3 < result["mttf_upper"] <= 2.5043  # the paper's last iteration is still falling


def test_the_shipped_waterworks_is_what_its_script_builds(tmp_path):
    shipped = EXAMPLES / "muntz"
    runpy.run_path(str(shipped / "build_waterworks.py"))["write"](tmp_path)
    built, kept = (gzip.decompress((folder / "waterworks.tra.gz").read_bytes()) for folder in (tmp_path, shipped))
    assert built == kept
    assert (tmp_path / "waterworks.lab").read_text() == (shipped / "waterworks.lab").read_text()
