"""Reads a file once a process, and again only if it changes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from riskgrid.errors import InputError

# Enough for a short axis of files to stay parsed while another axis varies, and few enough to bound memory.
CACHED_FILES = 8
Reader = TypeVar("Reader", bound=Callable[..., Any])


@dataclass(frozen=True)
class FileVersion:
    """A cache key that changes when the file does."""

    path: Path
    size: int
    modified: int


def file_version(path: Path) -> FileVersion:
    try:
        status = path.stat()
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return FileVersion(path.absolute(), status.st_size, status.st_mtime_ns)


def cached_by_version(read: Reader) -> Reader:
    """For a reader whose first argument is the path. Callers share its result, and must not change it."""

    @lru_cache(maxsize=CACHED_FILES)
    def read_version(version: FileVersion, *arguments: Any, **keywords: Any) -> Any:
        return read(version.path, *arguments, **keywords)

    @wraps(read)
    def read_path(path: Path | str, *arguments: Any, **keywords: Any) -> Any:
        return read_version(file_version(Path(path)), *arguments, **keywords)

    return cast(Reader, read_path)
