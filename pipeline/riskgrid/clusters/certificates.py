"""The certificates of mutual TLS: making fresh ones, and handing files to Dask."""

import os
from pathlib import Path

from distributed import Security

from riskgrid.clusters.profiles import TlsFiles
from riskgrid.errors import StudyError

CERTIFICATE, KEY = "certificate.pem", "key.pem"


def write_certificate(folder: Path) -> TlsFiles:
    """One self-signed certificate for all roles: any member can run code on any other, so more would guard nothing."""
    fresh = Security.temporary()
    write_private(folder / CERTIFICATE, fresh.tls_client_cert)
    write_private(folder / KEY, fresh.tls_client_key)
    return TlsFiles(authority=folder / CERTIFICATE, certificate=folder / CERTIFICATE, key=folder / KEY)


def write_private(path: Path, text: str) -> None:
    path.unlink(missing_ok=True)  # an old file would keep its permissions
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write(text)


def security_of(files: TlsFiles) -> Security:
    for name, path in files:
        if not os.access(path, os.R_OK):
            raise StudyError(f"tls.{name}: cannot read {path}; put the cluster's file there, or correct the profile")
    identity = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", files.certificate), ("key", files.key))
    }
    security = Security(require_encryption=True, tls_ca_file=str(files.authority), **identity)
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise StudyError(
            f"tls: {files.authority}, {files.certificate} and {files.key} must be PEM files, "
            f"and the key must be the certificate's: {error}"
        ) from None
    return security
