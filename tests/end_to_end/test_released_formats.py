"""Stores as releases wrote them. Never regenerate one: add another when the format changes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import riskgrid

FORMAT_1 = Path(__file__).parents[1] / "stores/format-1"


@pytest.mark.parametrize("opener", [riskgrid.open, xr.open_zarr])
def test_format_1_opens_whole(opener):
    result = opener(FORMAT_1).sel(file="ten.txt").load()
    assert result.status.values.tolist() == [[2, 2], [1, 1]]
    assert result.error.values[0, 0].startswith("ZeroDivisionError")
    assert result.a.values.tolist() == [0, 4]
    np.testing.assert_array_equal(result.inverse, [[np.nan] * 2, [10.25] * 2])
    np.testing.assert_array_equal(result.steps.sel(case="four", step=["p", "q"]), [[4, np.nan], [4, 4]])
    assert (result.steps.attrs["units"], result.attrs["title"]) == ("m", "Format 1")


def test_format_1_reruns_and_extends(client, write):
    assert riskgrid.rerun(FORMAT_1, "again.zarr", client=client).agree
    attributes = xr.open_zarr(FORMAT_1).attrs
    for name, file in json.loads(attributes["riskgrid_inputs"])["files"].items():
        shutil.copyfile(FORMAT_1 / "riskgrid/inputs" / file["sha256"], name)
    write("twenty.txt", "20")
    with pytest.warns((riskgrid.FailedPointsWarning, riskgrid.ResultWarning)):
        grown = riskgrid.run(json.loads(attributes["riskgrid_study"]), shutil.copytree(FORMAT_1, "old"), client)
    assert grown.inverse.sel(case="four", size=1).values.tolist() == [10.25, 20.25]
