"""The command line. Each command imports what it needs, so that `--help` loads no numerical package."""

import os
import signal
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from riskgrid.cli import computing, looking
from riskgrid.cli.cluster import app as cluster_commands
from riskgrid.cli.options import ALL_DONE, BAD_USAGE, INTERRUPTED, SOME_FAILED
from riskgrid.credentials import without_secrets
from riskgrid.display.terminal import say
from riskgrid.errors import InputError, RunError, StudyError

_RESUME = "Finished points are kept; run the study again to resume."
# These libraries' errors for a store that is out of reach are not OSErrors.
_REMOTE_STORES = ("botocore", "aiobotocore", "aiohttp")

app = App(
    name="riskgrid",
    help="Run parametric risk studies on Dask, into zarr stores that xarray opens.",
    default_parameter=Parameter(negative=(), show_default=False),
)
for command in (*computing.COMMANDS, *looking.COMMANDS, cluster_commands):
    app.command(command)


def main(arguments: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        chosen, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        if arguments is None and chosen in (computing.run, computing.rerun) and not bound.arguments.get("cluster"):
            from riskgrid.cli.start_up import get_ready

            get_ready(bound.arguments.get("study"))
        return chosen(*bound.args, **bound.kwargs) or ALL_DONE
    except RunError as error:
        say(f"{error}\n{_RESUME}", "red", stderr=True)
        return SOME_FAILED
    except KeyboardInterrupt:
        say(f"Interrupted. {_RESUME}", stderr=True)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ALL_DONE
    except Exception as error:
        expected = isinstance(error, CycloptsError | StudyError | InputError | OSError)
        if not expected and not type(error).__module__.startswith(_REMOTE_STORES):
            raise
        say(without_secrets(str(error)), "red", stderr=True)
        return BAD_USAGE
