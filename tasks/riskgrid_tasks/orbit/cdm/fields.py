"""A message's fields as written, by section, and their values in SI."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from riskgrid.errors import InputError

RADIUS_COMMENT = "COMMENT HBR"
_RADIUS = re.compile(r"\s*HBR\s*=(.*)", re.IGNORECASE | re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_LENGTHS = {"m": 1.0, "km": 1e3}


@dataclass(frozen=True)
class Field:
    key: str
    text: str
    unit: str | None
    line: int


def with_unit(key: str, written: str, line: int) -> Field:
    """From KVN's `value [unit]`."""
    text, bracket, unit = written.strip().rpartition("[")
    if bracket and unit.endswith("]"):
        return Field(key, text.strip(), unit[:-1], line)
    return Field(key, written.strip(), None, line)


def from_comment(text: str, line: int) -> list[Field]:
    """Version 1 has no field for the radius, so originators put it in a comment."""
    return [with_unit(RADIUS_COMMENT, match[1], line)] if (match := _RADIUS.fullmatch(text)) else []


@dataclass(frozen=True)
class Section:
    """The header, or one object. `place` begins every message about it."""

    place: str
    fields: Mapping[str, list[Field]] = field(repr=False)

    def __contains__(self, key: str) -> bool:
        return key in self.fields

    def one(self, key: str) -> Field:
        if key not in self.fields:
            raise InputError(f"{self.place}: {key} is missing; the message is incomplete or cut off")
        first, *others = self.fields[key]
        for other in others:
            if (other.text, other.unit) != (first.text, first.unit):
                raise self.fault(other, f"is {other.text:.40}, but {first.text:.40} on line {first.line}; keep one")
        return first

    def number(self, key: str, unit: str) -> float:
        """In SI. `unit` is the standard's for this field, and holds where the message states none."""
        found = self.one(key)
        value = float(found.text.lower().replace("d", "e")) if _NUMBER.fullmatch(found.text) else math.nan
        if not abs(value) < 1e100:
            raise self.fault(found, f"is {found.text!r:.40}, where a number is needed")
        stated = "".join((found.unit or unit).lower().replace("^", "**").split())
        standard = unit.removeprefix("k")
        if stated not in (standard, f"k{standard}"):
            raise self.fault(found, f"is in [{found.unit:.20}], but must be in [{unit}]")
        return value * _LENGTHS["km" if stated.startswith("k") else "m"] ** (2 if standard.startswith("m**2") else 1)

    def fault(self, found: Field, reason: str) -> InputError:
        return InputError(f"{self.place}: line {found.line}: {found.key} {reason}")


def sections(fields: Iterable[Field], source: str) -> tuple[Section, Section, Section]:
    """The header, OBJECT1 and OBJECT2."""
    found: dict[str, dict[str, list[Field]]] = {"": defaultdict(list)}
    current = found[""]
    for item in fields:
        if item.key == "OBJECT":
            name = item.text.upper()
            if name not in ("OBJECT1", "OBJECT2"):
                raise InputError(f"{source}: line {item.line}: OBJECT is {item.text!r:.40}, not OBJECT1 or OBJECT2")
            if name in found:
                raise InputError(f"{source}: line {item.line}: a second {name}; keep one message in a file")
            current = found[name] = defaultdict(list)
        current[item.key].append(item)
    for name in ("OBJECT1", "OBJECT2"):
        if name not in found:
            raise InputError(f"{source}: OBJECT = {name} is missing; it is cut off, or not a conjunction data message")
    header, first, second = (
        Section(f"{source}: {name}" if name else source, dict(found[name])) for name in ("", "OBJECT1", "OBJECT2")
    )
    return header, first, second
