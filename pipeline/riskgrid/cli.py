"""The command line. Each command imports what it needs, so that `--help` loads no numerical package."""

import os
import sys
import tomllib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import App, CycloptsError, Parameter, validators

from riskgrid.display.terminal import say, show_table
from riskgrid.errors import InputError, RunError, StudyError

if TYPE_CHECKING:
    from riskgrid.planning.plan import Plan

ALL_DONE, SOME_FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130

app = App(
    name="riskgrid",
    help="Run parametric risk studies on Dask, into zarr stores that xarray opens.",
    default_parameter=Parameter(negative=(), show_default=False),
)
Workers = Annotated[int | None, Parameter(validator=validators.Number(gte=1))]
Settings = Annotated[list[str] | None, Parameter(name="--set")]


@app.command
def run(
    study: Path,
    /,
    *,
    store: str | None = None,
    workers: Workers = None,
    cluster: str | None = None,
    settings: Settings = None,
    overwrite: bool = False,
) -> int:
    """Run or resume a study, then summarise its results.

    Parameters
    ----------
    study
        The study's TOML file.
    store
        A folder or URL for the results. Default: the study's name with .zarr, here.
    workers
        Local worker processes. Default: one a core.
    cluster
        A scheduler's address, or a scheduler file. Default: a local cluster.
    settings
        KEY=VALUE changes a parameter or an axis for this run. May be repeated.
    overwrite
        Replace the store and its results, if it is a riskgrid store.
    """
    checked = _plan(study, settings)

    from riskgrid.display.progress import progress_display
    from riskgrid.display.summary import show_counts, show_results
    from riskgrid.runtime.run import run_plan
    from riskgrid.store.location import Location
    from riskgrid.store.store import Store

    location = Location.of(store or checked.default_store)
    with progress_display() as watcher:
        outcome = run_plan(checked, location, lambda: _connect(cluster, workers), overwrite, watcher)
    show_results(Store(location))
    for caution in outcome.cautions:
        say(f"Warning: {caution}", "yellow")
    say()
    show_counts(Store(location), outcome.counts)
    return SOME_FAILED if outcome.counts.failed else ALL_DONE


@app.command
def plan(study: Path, /, *, workers: Workers = None, settings: Settings = None) -> int:
    """Check a study, and estimate its size and time from its first points. Writes nothing.

    Parameters
    ----------
    study
        The study's TOML file.
    workers
        The workers to estimate for. Default: one a core.
    settings
        KEY=VALUE changes a parameter or an axis. May be repeated.
    """
    from dask.system import CPU_COUNT

    from riskgrid.display.descriptions import show_plan

    show_plan(_plan(study, settings), workers or CPU_COUNT)
    return ALL_DONE


@app.command
def status(store: str, /, *, watch: bool = False, as_json: Annotated[bool, Parameter(name="--json")] = False) -> int:
    """Count a store's done, failed and pending points, and group the failures by cause.

    Parameters
    ----------
    store
        The store's folder or URL.
    watch
        Keep reporting until the run ends.
    as_json
        Print JSON, one object a line.
    """
    from riskgrid.display.status import show_status
    from riskgrid.store.location import Location
    from riskgrid.store.store import Store

    return SOME_FAILED if show_status(Store(Location.of(store)), watch, as_json).failed else ALL_DONE


@app.command
def tasks(name: str | None = None, /) -> int:
    """List the tasks, or give one's parameters and outputs.

    Parameters
    ----------
    name
        A task, such as markov.mttf.
    """
    from riskgrid.display.descriptions import show_task, show_tasks

    if name:
        show_task(name)
    else:
        show_tasks()
    return ALL_DONE


@app.command
def example(name: str | None = None, /) -> int:
    """List the example studies, or copy one here.

    Parameters
    ----------
    name
        An example, such as muntz.
    """
    from riskgrid.examples import copy_example, example_titles

    if name:
        say(f"Copied {', '.join(map(str, copy_example(name, Path())))}\nNext: riskgrid run {name}.toml")
    else:
        show_table(["example", "shows"], example_titles().items())
        say('\n"riskgrid example NAME" copies one here.')
    return ALL_DONE


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        return command(*bound.args, **bound.kwargs) or ALL_DONE
    except (CycloptsError, StudyError, InputError) as error:
        say(error, "red", stderr=True)
        return BAD_USAGE
    except RunError as error:
        say(f"{error}\nFinished points are kept; run the study again to resume.", "red", stderr=True)
        return SOME_FAILED
    except KeyboardInterrupt:
        say("Interrupted. Finished points are kept; run the study again to resume.", stderr=True)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ALL_DONE
    except OSError as error:
        say(error, "red", stderr=True)
        return BAD_USAGE


def _plan(path: Path, settings: list[str] | None) -> "Plan":
    from riskgrid.planning.plan import make_plan
    from riskgrid.study.definition import Study

    return make_plan(Study.from_file(path).with_settings(dict(map(_setting, settings or []))))


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: expected KEY=VALUE, such as --set limit=30")
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value.startswith(("[", "{", '"')):
            raise InputError(f"--set {text}: the value is not valid TOML: {error}") from None
    try:
        return key, float(value)  # TOML wants 0.5 where people type .5
    except ValueError:
        return key, value


def _connect(cluster: str | None, workers: int | None) -> AbstractContextManager[Any]:
    from distributed import Client

    from riskgrid.runtime.local import local_client

    if cluster is None:
        return local_client(workers)
    return Client(scheduler_file=cluster) if os.path.isfile(cluster) else Client(cluster, timeout=10)
