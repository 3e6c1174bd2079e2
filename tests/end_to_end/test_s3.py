"""A store on S3, against moto's server."""

import os
import socket
import subprocess
import sys
import time

import pytest
import s3fs

import riskgrid

KEY, SECRET = "made-up-access-key", "made-up-secret-for-this-test"


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = {"ACCESS_KEY_ID": KEY, "SECRET_ACCESS_KEY": SECRET, "ENDPOINT_URL": f"http://127.0.0.1:{port}"}
    # With keys given and the metadata service off, nothing is asked of any other host.
    for name, value in (settings | {"EC2_METADATA_DISABLED": "true", "MAX_ATTEMPTS": "1"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    arguments = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            files = s3fs.S3FileSystem(skip_instance_cache=True, use_listings_cache=False)
            files.mkdir("studies")
            yield files, server
        finally:
            server.kill()


def test_a_study_is_submitted_extended_and_rerun_on_s3_and_keeps_no_credential(bucket, command, write):
    files, server = bucket
    write(
        "model.py", "import os\ndef f(x):\n    assert x, os.environ['AWS_SECRET_ACCESS_KEY']\n    return {'y': [x, -x]}"
    )
    write("s.toml", 'task = "model.py:f"\ngrid.x = [0, 1, 3]')
    store = "s3://studies/my run.zarr"
    runs = [
        command("submit", "s.toml", "--store", store, "--workers", 1),
        command("status", store, "--watch"),
        command("run", "s.toml", "--store", store, "--workers", 1, "--set", "x=[0, 1, 2, 3]"),
        command("rerun", store, "--store", "local.zarr", "--workers", 1),
    ]
    assert [ran.returncode for ran in runs] == [0, 1, 1, 0], [ran.stderr for ran in runs]
    assert "2 already done" in runs[2].stderr
    assert "agree at 3 points" in runs[3].stdout
    result = riskgrid.open(store).load()
    assert result.y.sel(x=[1, 2, 3]).values.tolist() == [[1, -1], [2, -2], [3, -3]]
    assert result.error.values[0].startswith("AssertionError: <AWS_SECRET_ACCESS_KEY>")
    stored = b"".join(files.cat(files.find("studies")).values()).decode("latin-1")
    with open("my run.log") as log:
        said = log.read() + "".join(ran.stdout + ran.stderr for ran in runs)
    assert not any(word in stored + said for word in (KEY, SECRET))

    server.kill()
    server.wait()
    stopped = command("run", "s.toml", "--store", store)
    assert (stopped.returncode, "Could not connect" in stopped.stderr, "Traceback" in stopped.stderr) == (
        1,
        True,
        False,
    )


def test_a_url_with_credentials_is_refused_without_repeating_them(write):
    write("model.py", "def f(): return {'y': 1}")
    with pytest.raises(riskgrid.StudyError, match="environment") as raised:
        riskgrid.run({"task": "model.py:f"}, f"s3://{KEY}:{SECRET}@studies/out.zarr")
    assert SECRET not in str(raised.value)
    assert os.listdir() == ["model.py"]
