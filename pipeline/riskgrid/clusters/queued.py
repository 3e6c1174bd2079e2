"""A scheduler in this process, whose workers are Slurm or PBS jobs that come and go with the work."""

import logging
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dask_jobqueue import JobQueueCluster
from distributed import Client
from tornado.ioloop import PeriodicCallback

from riskgrid.clusters.certificates import security_of, write_certificate
from riskgrid.clusters.jobs import JOBS, WorkerJob
from riskgrid.clusters.profiles import QueueProfile, TlsFiles
from riskgrid.errors import StudyError

SECONDS_BETWEEN_QUERIES = 15


class QueueCluster(JobQueueCluster):
    async def submit_first_jobs(self, count: int) -> None:
        """Raises the queue's refusal, which adaptive scaling would only log."""
        for _ in range(count):
            self.worker_spec.update(self.new_worker_spec())
        await self._correct_state()

    async def ended_jobs(self) -> list[WorkerJob]:
        connected = [str(worker.name) for worker in self.scheduler.workers.values()]
        return [
            job
            for name, job in list(self.workers.items())
            if not any(f"{worker}-".startswith(f"{name}-") for worker in connected)
            and (job.job_id is None or await job.has_ended())  # one that the queue refused has no id
        ]

    async def replace_ended_jobs(self) -> None:
        """Dask goes on counting a job of several workers after its walltime, and so would never ask for another."""

        async def forget() -> None:
            for job in await self.ended_jobs():
                self.worker_spec.pop(job.name, None)
            await self._correct_state()

        self.periodic_callbacks["ended-jobs"] = PeriodicCallback(forget, 1000 * SECONDS_BETWEEN_QUERIES)
        self.periodic_callbacks["ended-jobs"].start()


@contextmanager
def queue_client(profile: QueueProfile, while_waiting: Callable[[], None]) -> Iterator[Client]:
    job = JOBS[profile.kind]
    for program in (job.submit_command, job.cancel_command, job.query_command):
        if shutil.which(program) is None:
            raise StudyError(f"{program}: not found; run riskgrid on the cluster's login node, or load its module")
    with ExitStack() as stack:
        logs = _new_folder(profile.folder or Path("riskgrid-jobs").absolute())
        tls = None
        if not profile.listen_without_tls:
            tls = write_certificate(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tls-", dir=logs))))
        cluster = stack.enter_context(_start_scheduler(profile, logs, tls))
        try:
            cluster.sync(cluster.submit_first_jobs, profile.minimum_jobs)
        except RuntimeError as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            raise StudyError(f"{job.submit_command} refused the job; correct the profile: {reason}") from None
        _await_first_worker(cluster, while_waiting)
        cluster.sync(cluster.replace_ended_jobs)
        # The scheduler sees only a window of the run, so any backlog is reason to grow; and a job that was hard to
        # get is given up only after a minute without work.
        cluster.adapt(
            minimum_jobs=profile.minimum_jobs,
            maximum_jobs=profile.maximum_jobs,
            target_duration="100ms",
            interval="1s",
            wait_count=60,
            worker_key=lambda worker: str(worker.name).rpartition("-")[0] if profile.cores > 1 else worker.name,
        )
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _new_folder(parent: Path) -> Path:
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=parent))
    except OSError as error:
        raise StudyError(f"{parent}: {error.strerror}; set the profile's folder to one that the nodes share") from None


def _start_scheduler(profile: QueueProfile, logs: Path, tls: TlsFiles | None) -> QueueCluster:
    place = {"host": profile.host} if profile.host else {}
    try:
        return QueueCluster(
            job_cls=JOBS[profile.kind],
            name="riskgrid",
            profile=profile,
            logs=logs,
            tls=tls,
            processes=profile.cores,
            cores=profile.cores,
            interface=profile.interface,
            protocol="tls" if tls else "tcp",
            security=security_of(tls) if tls else None,
            scheduler_options={"dashboard_address": "127.0.0.1:0", **place},
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError as error:
        raise StudyError(f"the scheduler cannot listen; check the profile's host and interface: {error}") from None


def _await_first_worker(cluster: QueueCluster, while_waiting: Callable[[], None]) -> None:
    """Waits as long as the queue holds a job."""
    pause, next_query = 1.0, time.monotonic() + 1
    while not cluster.scheduler.workers:
        time.sleep(0.1)
        while_waiting()
        if time.monotonic() < next_query:
            continue
        pause = min(2 * pause, SECONDS_BETWEEN_QUERIES)
        next_query = time.monotonic() + pause
        ended = cluster.sync(cluster.ended_jobs)
        if ended and len(ended) == len(cluster.workers):
            log = ended[0].log
            last_lines = log.read_text("utf-8", "replace").splitlines()[-10:] if log.is_file() else ["(not written)"]
            raise StudyError(
                f"job {ended[0].job_id} ended before a worker connected; check the profile's setup, python and "
                f"interface, and that the nodes share its folder. The end of {log}:\n" + "\n".join(last_lines)
            )
