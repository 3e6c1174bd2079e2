import socket
import subprocess
import sys
from pathlib import Path

import pytest

from riskgrid import StudyError
from riskgrid.cli import main
from riskgrid.clusters.catalogue import shipped_profiles
from riskgrid.clusters.connect import connect, lives_in_this_process
from riskgrid.clusters.lookup import find_profile

SLURM = 'kind = "slurm"\ncores = 2\nmemory = "2GiB"\nhost = "127.0.0.1"\n'
TLS = 'kind = "scheduler"\naddress = "127.0.0.1:1"\n[tls]\n'


def refusal(cluster, workers=None):
    with pytest.raises(StudyError) as caught, connect(cluster, workers):
        pass
    return str(caught.value)


def test_all_shipped_profiles_but_tls_start_their_own_scheduler():
    found = {name: lives_in_this_process(name) for name in shipped_profiles()}
    assert found == {"local": True, "pbs": True, "slurm": True, "tls": False}


def test_a_copied_profile_stands_for_its_name_and_is_never_overwritten(write, capsys):
    assert main(["cluster", "list"]) == 0
    assert "Slurm jobs" in capsys.readouterr().out
    assert main(["cluster", "copy", "slurm"]) == 0
    write("slurm.toml", Path("slurm.toml").read_text().replace("cores = 4", "cores = 7"))
    assert main(["cluster", "copy", "slurm"]) == 2
    assert find_profile("slurm").cores == 7


def test_a_profile_s_paths_start_from_its_own_folder(write, tmp_path):
    write("site/mine.toml", TLS + 'authority = "a"\ncertificate = "b"\nkey = "c"')
    assert find_profile("site/mine.toml").tls.key == tmp_path / "site/c"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "slrum"', "p.toml: kind: slrum is unknown; did you mean slurm?"),
        ("cores = 2", "kind: missing"),
        ("kind = ", "cannot be read as a TOML profile"),
        (SLURM + 'waltime = "1:00"', "p.toml: waltime: unknown; did you mean walltime?"),
        (SLURM + "minimum_jobs = 3", "raise maximum_jobs"),
        (SLURM + 'queue = "a\\necho b"', "cannot stand in a job's header"),
        (SLURM + 'directives = ["a\\necho b"]', "must be one line"),
        (SLURM.replace("2GiB", "2"), "give a size with its unit"),
        ('kind = "scheduler"', "give either address or scheduler_file"),
        ('kind = "scheduler"\nscheduler_file = "gone.json"', "gone.json: No such file"),
        (TLS + 'certficate = "b"', "tls.certficate: unknown; did you mean certificate?"),
        (TLS + 'authority = "a"\ncertificate = "b"\nkey = "c"', "tls.authority: cannot read"),
        (TLS + 'authority = "p.toml"\ncertificate = "p.toml"\nkey = "p.toml"', "must be PEM files"),
    ],
)
def test_a_faulty_profile_is_refused_with_the_cause(write, text, message):
    write("p.toml", text)
    assert message in refusal("p.toml")


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ("slrum", "did you mean slurm?"),
        ("gone.json", "no such profile or scheduler file"),
        ("empty.json", "is not a scheduler file"),
        ("tcp://127.0.0.1", "is not a scheduler's address"),
        ("http://127.0.0.1:1", "is not a scheduler's address"),
    ],
)
def test_what_names_no_cluster_is_refused(write, cluster, message):
    write("empty.json", "")
    assert message in refusal(cluster)


def test_an_unreachable_scheduler_is_named(write):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        write("p.toml", f'kind = "scheduler"\naddress = "{address}"\ntimeout = 0.3')
        assert refusal("p.toml").startswith(f"{address}: no scheduler let us in")


def test_a_scheduler_is_reached_by_its_address_or_its_file(client, write):
    client.write_scheduler_file("scheduler.json")
    for cluster in (client.scheduler.address, client.scheduler.address.removeprefix("tcp://"), "scheduler.json"):
        with connect(cluster) as second:
            assert second.submit(abs, -1).result() == 1
        assert "leave --workers out" in refusal(cluster, workers=2)


def test_a_queue_s_missing_needs_are_named(write, monkeypatch, tmp_path):
    write("p.toml", SLURM)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "maximum_jobs" in refusal("p.toml", workers=2)
    assert refusal("p.toml").startswith("sbatch: not found")
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    assert "riskgrid[jobqueue]" in refusal("p.toml")


def test_the_commands_load_no_heavy_package():
    script = "import sys, riskgrid.cli.cluster; assert not {'dask', 'numpy', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
