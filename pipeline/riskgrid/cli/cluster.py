"""`riskgrid cluster`. Each command imports what it needs, so that `--help` loads neither Dask nor pydantic."""

import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter, validators

from riskgrid.clusters.catalogue import copy_profile, profile_titles
from riskgrid.display.terminal import say, show_table

app = App(name="cluster", help="List and copy cluster profiles, or start a cluster with mutual TLS.")


@app.command(name="list")
def list_profiles() -> None:
    """List the profiles that ship with riskgrid."""
    show_table(["profile", "runs on"], profile_titles().items())
    say('\n"riskgrid cluster copy NAME" copies one here.')


@app.command
def copy(name: str, /) -> None:
    """Copy a profile here, to edit.

    Parameters
    ----------
    name
        A profile, such as slurm.
    """
    copied = copy_profile(name, Path())
    say(f"Copied {copied}\nNext: edit it, then riskgrid run STUDY --cluster {shlex.quote(str(copied))}")


@app.command
def start(
    *,
    folder: Path = Path("riskgrid-cluster"),
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=0))] = None,
    host: str = "127.0.0.1",
    port: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=65535))] = 0,
) -> None:
    """Start a scheduler and workers with mutual TLS and fresh certificates, until Ctrl-C.

    Parameters
    ----------
    folder
        Where to write profile.toml, the certificate and its key. Default: riskgrid-cluster.
    workers
        Worker processes on this machine. Default: one a core.
    host
        The name or address at which other machines reach this one. Default: 127.0.0.1, which none can.
    port
        The scheduler's port. Default: a free one.
    """
    from dask.system import CPU_COUNT

    from riskgrid.clusters.serving import start_cluster

    start_cluster(folder, CPU_COUNT if workers is None else workers, host, port)


@app.command
def join(
    profile: str,
    /,
    *,
    workers: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    host: str | None = None,
) -> None:
    """Add this machine's cores to a running cluster, until Ctrl-C or the cluster's end.

    Parameters
    ----------
    profile
        The cluster's profile, which names its certificates.
    workers
        Worker processes. Default: one a core.
    host
        The address for the workers to listen on. Default: the one that faces the scheduler.
    """
    from dask.system import CPU_COUNT

    from riskgrid.clusters.serving import join_cluster

    join_cluster(profile, workers or CPU_COUNT, host)
