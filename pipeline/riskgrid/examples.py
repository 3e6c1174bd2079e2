"""The example studies that ship with riskgrid."""

import filecmp
import shutil
import tomllib
from pathlib import Path

from riskgrid.errors import InputError, suggestion


def shipped(name: str, in_checkout: str) -> Path:
    """A folder that the wheel carries, or its original in an editable install."""
    original = Path(__file__).parents[2] / in_checkout
    is_checkout = Path(__file__).parents[1].name == "pipeline" and original.is_dir()
    return original if is_checkout else Path(__file__).parent / "shipped" / name


def example_titles() -> dict[str, str]:
    studies = {folder.name: folder / f"{folder.name}.toml" for folder in sorted(_examples().iterdir())}
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in studies.items() if path.is_file()}


def copy_example(name: str, target: Path) -> list[Path]:
    if name not in example_titles():
        raise InputError(f"no example is named {name}; {suggestion(name, example_titles())}")
    return copy_files(_examples() / name, target)


def copy_files(folder: Path, target: Path, pattern: str = "**/*") -> list[Path]:
    """Copies all the files or none, and never over one that differs."""
    names = [path.relative_to(folder) for path in sorted(folder.glob(pattern)) if path.is_file()]
    names = [name for name in names if not any(part.endswith(("__pycache__", ".zarr")) for part in name.parts)]
    for name in names:
        if (target / name).exists() and not filecmp.cmp(folder / name, target / name, shallow=False):
            raise InputError(f"{target / name}: is already here and differs; move it, or use another folder")
    for name in names:
        if not (target / name).exists():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, target / name)
    return names


def _examples() -> Path:
    return shipped("examples", "studies/examples")
