"""A Dask client for whatever `--cluster` names."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from distributed import Client

from riskgrid.clusters.existing import scheduler_client
from riskgrid.clusters.lookup import find_profile
from riskgrid.clusters.profiles import LocalProfile, SchedulerProfile
from riskgrid.errors import StudyError
from riskgrid.runtime.local import local_client


@contextmanager
def connect(
    cluster: str | None, workers: int | None = None, while_waiting: Callable[[], None] = lambda: None
) -> Iterator[Client]:
    """Connects to a scheduler's address, a scheduler file or a profile, and afterwards stops what it had to start."""
    with _client_for(cluster, workers, while_waiting) as client:
        yield client


def lives_in_this_process(cluster: str) -> bool:
    """Whether `connect` starts the scheduler itself, so that the cluster ends with its caller."""
    return not isinstance(find_profile(cluster), SchedulerProfile)


def _client_for(
    cluster: str | None, workers: int | None, while_waiting: Callable[[], None]
) -> AbstractContextManager[Client]:
    profile = LocalProfile() if cluster is None else find_profile(cluster)
    if isinstance(profile, LocalProfile):
        return local_client(workers or profile.workers)
    if isinstance(profile, SchedulerProfile):
        if workers is not None:
            raise StudyError(f"--workers: {cluster} is a running cluster with workers of its own; leave --workers out")
        return scheduler_client(profile)
    if workers is not None:
        raise StudyError(f"--workers: {cluster} scales by jobs; leave it out, and set cores and maximum_jobs there")
    if importlib.util.find_spec("dask_jobqueue") is None:
        raise StudyError(f'{cluster}: needs dask-jobqueue; install it with: pip install "riskgrid[jobqueue]"')

    from riskgrid.clusters.queued import queue_client

    return queue_client(profile, while_waiting)
