"""The profiles that ship with riskgrid."""

from pathlib import Path

from riskgrid.errors import InputError, suggestion
from riskgrid.examples import copy_files, shipped


def shipped_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("profiles", "cluster/profiles").glob("*.toml"))}


def profile_titles() -> dict[str, str]:
    """Each profile opens with a comment that says what it is for."""
    return {name: path.read_text("utf-8").splitlines()[0].lstrip("# ") for name, path in shipped_profiles().items()}


def copy_profile(name: str, target: Path) -> Path:
    profiles = shipped_profiles()
    if name not in profiles:
        raise InputError(f"no profile is named {name}; {suggestion(name, profiles)}")
    return copy_files(profiles[name].parent, target, profiles[name].name)[0]
