"""The Python interface."""

from __future__ import annotations

import os
import warnings
from contextlib import nullcontext
from typing import TYPE_CHECKING

from riskgrid.errors import FailedPointsWarning, ResultWarning
from riskgrid.inputs.user_code import stop_if_importing
from riskgrid.planning.plan import Plan, make_plan
from riskgrid.store.dataset import open_dataset
from riskgrid.store.location import Location
from riskgrid.store.store import Store
from riskgrid.store.tally import failure_causes
from riskgrid.study.definition import StudyLike, load_study

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

StoreLike = str | os.PathLike[str]
_SMALL_ENOUGH_TO_LOAD = 8 * 1024**2


def plan(study: StudyLike) -> Plan:
    """Checks a study and expands it, computing and writing nothing. Raises StudyError for a fault in it."""
    stop_if_importing()
    return make_plan(load_study(study))


def run(
    study: StudyLike,
    store: StoreLike | None = None,
    client: Client | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """Runs or resumes a study, and returns its dataset: in memory if it is small, otherwise lazily.

    `study` is a path, a dict or a Study. `store` defaults to the study's name with `.zarr`, in the current folder.
    Without a Dask `client`, it starts `workers` local processes (default: one a core). `overwrite` replaces a
    riskgrid store. A fault in the study raises StudyError, and failed points give a FailedPointsWarning.
    """
    from riskgrid.display.progress import progress_display
    from riskgrid.display.summary import task_summary
    from riskgrid.runtime.local import local_client
    from riskgrid.runtime.run import run_plan

    checked = plan(study)
    location = Location.of(checked.default_store if store is None else store)
    with progress_display() if progress else nullcontext() as watcher:
        connect = (lambda: local_client(workers)) if client is None else (lambda: nullcontext(client))
        outcome = run_plan(checked, location, connect, overwrite, watcher)
    opened, counts = Store(location), outcome.counts
    if counts.failed:
        cause = failure_causes(opened)[0]
        where = f" at {checked.grid.describe(cause.point)}" if checked.grid.axes else ""
        message = (
            f"{counts.failed:,} of {counts.points:,} points failed; see status and error. The commonest cause{where}"
        )
        warnings.warn(f"{message}: {cause.message}", FailedPointsWarning, stacklevel=2)
    dataset = open_dataset(opened, with_dask=False)
    if is_small := dataset.nbytes <= _SMALL_ENOUGH_TO_LOAD:
        dataset.load()
    own = [line.removeprefix("Warning: ") for line in task_summary(dataset) if line.startswith("Warning: ")]
    for caution in (*outcome.cautions, *own):
        warnings.warn(caution, ResultWarning, stacklevel=2)
    return dataset if is_small else open_dataset(opened)


def open(store: StoreLike) -> xr.Dataset:
    """Opens a store lazily, finished or not. It runs none of the code that the store holds."""
    return open_dataset(Store(Location.of(store)))
