"""Writes waterworks.tra.gz and waterworks.lab, in PRISM's explicit format. muntz.toml describes the system."""

import gzip
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

State = tuple[int, ...]


@dataclass(frozen=True)
class Stage:
    """Identical units side by side. Rates are per hour: `failure` of each unit, `repair` by each crew."""

    units: int
    needed: int
    failure: float
    repair: float


STAGES = (
    Stage(units=15, needed=12, failure=0.002, repair=0.125),  # wells
    Stage(units=13, needed=10, failure=0.004, repair=0.25),  # filters
    Stage(units=11, needed=9, failure=0.001, repair=0.1),  # pumps
)
CREWS = 2


def moves(state: State) -> Iterator[tuple[State, float]]:
    """A state counts the failed units of each stage. The crews share their time equally among them."""
    attention = CREWS / max(CREWS, sum(state))
    for place, (stage, failed) in enumerate(zip(STAGES, state, strict=True)):
        for change, rate in ((1, (stage.units - failed) * stage.failure), (-1, failed * attention * stage.repair)):
            if rate > 0:
                yield (*state[:place], failed + change, *state[place + 1 :]), rate


def is_up(state: State) -> bool:
    return all(stage.units - failed >= stage.needed for stage, failed in zip(STAGES, state, strict=True))


def write(folder: Path) -> None:
    states = itertools.product(*(range(stage.units + 1) for stage in STAGES))
    index = {state: number for number, state in enumerate(states)}
    lines = [f"{index[state]} {index[target]} {rate:.12g}" for state in index for target, rate in sorted(moves(state))]
    text = "\n".join(["# Transitions (CTMC)", f"{len(index)} {len(lines)}", *lines, ""])
    (folder / "waterworks.tra.gz").write_bytes(gzip.compress(text.encode(), mtime=0))

    labels = [f"{number}:{' 0' * (number == 0)} {2 if is_up(state) else 3}" for state, number in index.items()]
    (folder / "waterworks.lab").write_text("\n".join(['0="init" 1="deadlock" 2="up" 3="down"', *labels, ""]))


if __name__ == "__main__":
    write(Path(__file__).parent)
