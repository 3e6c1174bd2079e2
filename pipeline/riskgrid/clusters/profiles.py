"""The keys of a cluster profile, and their checks."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from dask.utils import parse_bytes
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator


def _beside_the_profile(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "", path.expanduser()).absolute()


def _one_word(text: str) -> str:
    if not re.fullmatch(r"[\w@.,:+/][\w@.,:+/-]*", text):
        raise ValueError(f"{text!r} cannot stand in a job's header; use letters, digits and @.,:+/-_ alone")
    return text


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{text!r} must be one line; give each directive as an item of the list")
    return text


def _size(text: str) -> str:
    if parse_bytes(text) < 10**8:
        raise ValueError(f'{text!r} is too little for a worker; give a size with its unit, such as "16GiB"')
    return text


ProfilePath = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_profile)]
Word = Annotated[str, AfterValidator(_one_word)]
Count = Annotated[int, Field(ge=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class LocalProfile(Table):
    kind: Literal["local"] = "local"
    workers: Count | None = None


class TlsFiles(Table):
    authority: ProfilePath
    certificate: ProfilePath
    key: ProfilePath


class SchedulerProfile(Table):
    kind: Literal["scheduler"] = "scheduler"
    address: str | None = None
    scheduler_file: ProfilePath | None = None
    timeout: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 5
    tls: TlsFiles | None = None

    @model_validator(mode="after")
    def _names_one_scheduler(self) -> Self:
        if (self.address is None) == (self.scheduler_file is None):
            raise ValueError("give either address or scheduler_file")
        return self


class QueueProfile(Table):
    kind: Literal["slurm", "pbs"]
    cores: Count
    memory: Annotated[str, AfterValidator(_size)]
    walltime: Word = "01:00:00"
    queue: Word | None = None
    account: Word | None = None
    minimum_jobs: Count = 1
    maximum_jobs: Count = 1
    directives: list[Annotated[str, AfterValidator(_one_line)]] = []
    omit_directives: list[Annotated[str, Field(min_length=1)]] = []
    setup: list[str] = []
    python: str | None = None
    folder: ProfilePath | None = None
    host: Word | None = None
    interface: Word | None = None
    listen_without_tls: bool = False

    @model_validator(mode="after")
    def _has_room_to_scale(self) -> Self:
        if self.minimum_jobs > self.maximum_jobs:
            raise ValueError(f"minimum_jobs exceeds maximum_jobs, which is {self.maximum_jobs}; raise maximum_jobs")
        return self


Profile = LocalProfile | SchedulerProfile | QueueProfile
KINDS: dict[str, type[Profile]] = {
    "local": LocalProfile,
    "scheduler": SchedulerProfile,
    "slurm": QueueProfile,
    "pbs": QueueProfile,
}
