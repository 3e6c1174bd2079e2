"""Turns what follows `--cluster` into a checked profile."""

import os
import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from riskgrid.clusters.catalogue import shipped_profiles
from riskgrid.clusters.profiles import KINDS, Profile, SchedulerProfile
from riskgrid.errors import StudyError, suggestion
from riskgrid.study.wording import findings


def find_profile(cluster: str) -> Profile:
    path = os.path.expanduser(cluster)
    if os.path.isfile(path):
        return read_profile(Path(path)) if path.endswith(".toml") else SchedulerProfile(scheduler_file=Path(path))
    if "://" in cluster or re.fullmatch(r"[^/]+:\d+", cluster):
        return SchedulerProfile(address=cluster)
    if os.path.isfile(f"{path}.toml"):  # whoever copied and edited a profile means the copy
        return read_profile(Path(f"{path}.toml"))
    if cluster in shipped_profiles():
        return read_profile(shipped_profiles()[cluster])
    if os.sep in cluster or cluster.endswith((".toml", ".json")):
        raise StudyError(f"{cluster}: no such profile or scheduler file; check the path, and that the cluster runs")
    raise StudyError(
        f"--cluster {cluster}: is not a file, an address such as tcp://host:8786, or a profile's name; "
        + suggestion(cluster, shipped_profiles())
    )


def read_profile(path: Path) -> Profile:
    try:
        keys = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise StudyError(f"{path}: cannot be read as a TOML profile: {error}") from None
    kind = str(keys.get("kind", ""))
    if kind not in KINDS:
        raise StudyError(f"{path}: kind: {f'{kind} is unknown' if kind else 'missing'}; {suggestion(kind, KINDS)}")
    try:
        return KINDS[kind].model_validate(keys, context=path.parent)
    except ValidationError as error:
        raise StudyError("\n".join(f"{path}: {found}" for found in findings(error, KINDS[kind], keys))) from None
