"""Slurm as one node on the loopback address, with all its files in a temporary folder."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.running_cluster import running, wait_until

CONFIGURATION = """
ClusterName=riskgrid
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8192
PartitionName=main Nodes=node Default=YES State=UP
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@pytest.fixture(scope="session")
def slurm():
    """The daemons' processes."""
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
        if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
            pytest.exit("Slurm is missing; on Debian: apt-get install munge slurmctld slurmd slurm-client", 2)
        host = socket.gethostname()
        if socket.gethostbyname(host) != "127.0.0.1":
            pytest.exit(f"Slurm listens at the address of the name {host}; make that 127.0.0.1 in /etc/hosts", 2)

        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # munged insists that anyone can reach its socket
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        settings = {"host": host.partition(".")[0], "ports": free_ports(), "user": getpass.getuser(), "folder": folder}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(**settings))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        daemons = [stack.enter_context(running("munged", "--foreground", f"--socket={folder}/munge.socket", *files))]
        wait_until((folder / "munge.socket").exists, 20)
        daemons.append(stack.enter_context(running("slurmctld", "-D")))
        daemons.append(stack.enter_context(running("slurmd", "-D", "-N", "node")))
        wait_until(lambda: output("sinfo", "--noheader", "--format=%T") == "idle", 60)
        yield daemons
        output("scancel", "--partition=main")
        wait_until(lambda: not output("squeue", "--noheader"), 60)


@pytest.fixture
def jobs(slurm):
    """Lists the ids of the jobs in the queue."""
    return lambda: output("squeue", "--noheader", "--format=%i").split()
