"""The state of a store, and a short table of its results. It reads only what it shows."""

import math
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from riskgrid.display.terminal import counted, say, show_table
from riskgrid.errors import InputError
from riskgrid.evaluation.registry import find_task, names_a_function
from riskgrid.store.dataset import open_dataset
from riskgrid.store.layout import BOOKKEEPING
from riskgrid.store.store import DONE, FAILED, Store
from riskgrid.store.tally import Tally, failure_causes
from riskgrid.study.grid import Grid

_ROWS, _OUTPUTS, _CAUSES = 12, 5, 8


def show_counts(store: Store, counts: Tally) -> None:
    say(f"{store.location}: {counts.done:,} done, {counts.failed:,} failed, {counts.pending:,} pending", "bold")
    if counts.failed:
        causes, grid = failure_causes(store), store.record().grid
        for cause in causes[:_CAUSES]:
            where = f", first at {grid.describe(cause.point)}" if grid.axes else ""
            say(f"  {counted(cause.count, 'point')}{where}: {cause.message}", "red")
        if len(causes) > _CAUSES:
            say(f"  and {counted(len(causes) - _CAUSES, 'more cause')}; see the variable error", "red")


def show_results(store: Store) -> None:
    dataset, record = open_dataset(store, with_dask=False), store.record()
    outputs = [str(name) for name in dataset.data_vars if name not in BOOKKEEPING]
    if not outputs:
        return
    numbers = [name for name in outputs if dataset[name].dims == record.grid.dims]
    shown = (numbers or outputs)[:_OUTPUTS]
    say()
    if record.study.title:
        say(record.study.title, "bold")
    _show_rows(dataset, record.grid, shown)
    if others := [name for name in outputs if name not in shown]:
        say(f"Also in the store: {', '.join(others)}")
    for line in task_summary(dataset):
        say(line)


def task_summary(dataset: xr.Dataset) -> list[str]:
    """What the task itself has to say of its results."""
    try:
        summarise = None if names_a_function(dataset.attrs["task"]) else find_task(dataset.attrs["task"]).summarise
    except InputError:
        return []  # the store came from a machine with a task that this one lacks
    return list(summarise(dataset)) if summarise else []


def _show_rows(dataset: xr.Dataset, grid: Grid, outputs: list[str]) -> None:
    points = np.unique(np.linspace(0, grid.points - 1, _ROWS).round().astype(np.int64))
    coordinates = [name for axis in grid.axes for name in dict.fromkeys([axis.name, *list(axis.coordinates)[:3]])]
    rows, valued = [], set()
    for point in points:
        at = dataset.isel(dict(zip(grid.dims, np.unravel_index(point, grid.shape) if grid.axes else (), strict=True)))
        status = int(at["status"])
        cells = [_cell(at[name]) if status == DONE else "failed" if status == FAILED else "pending" for name in outputs]
        valued |= {name for name, cell in zip(outputs, cells, strict=True) if cell not in ("nan", "failed", "pending")}
        rows.append([*(_label(at[name].item()) for name in coordinates), *cells])
    units = [dataset[name].attrs.get("units", "1") for name in outputs]
    headers = [
        name if unit == "1" or len(unit) > 12 else f"{name} [{unit}]" for name, unit in zip(outputs, units, strict=True)
    ]
    kept = [True] * len(coordinates) + [name in valued or not valued for name in outputs]
    show_table(
        list(compress([*coordinates, *headers], kept)), (list(compress(row, kept)) for row in rows), numeric=True
    )
    if len(points) < grid.points:
        say(f"{len(points)} of {grid.points:,} points, evenly spaced")


def _label(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _cell(values: xr.DataArray) -> str:
    if not values.ndim:
        return number(values.item())
    first = values.isel({dim: slice(3 if dim == values.dims[-1] else 1) for dim in values.dims}).values.ravel()
    return ", ".join(map(number, first.tolist())) + (f", … ({values.size:,})" if values.size > len(first) else "")


def number(value: Any) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        return str(value)
    # An availability of 0.99999997 must not read as 1.
    nines = -math.floor(math.log10(1 - value)) if 0.9 < value < 1 else 0
    return f"{value:.{min(16, max(6, nines + 3))}g}"
