"""A message's two objects, as inertial states and covariances in SI."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError
from riskgrid.inputs.text import decode, read_bytes
from riskgrid.inputs.versions import cached_by_version
from riskgrid_tasks.orbit.body import POLAR_RADIUS
from riskgrid_tasks.orbit.cdm.fields import RADIUS_COMMENT, Section, sections
from riskgrid_tasks.orbit.cdm.kvn import kvn_fields
from riskgrid_tasks.orbit.cdm.markup import xml_fields
from riskgrid_tasks.orbit.two_body import orbit_axes

MAX_MESSAGE_BYTES = 16 * 1024**2
EARTH_ROTATION = 7.292115146706979e-5  # rad/s
_FARTHEST, _FASTEST = 2e9, 1e5  # beyond the Earth's sphere of influence; beyond any bound orbit
_INERTIAL = ("EME2000", "GCRF", "ICRF", "ICRF3", "J2000", "TEME", "TOD", "MOD")
_DIRECTIONS = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_COVARIANCE_UNITS = ("m**2", "m**2/s", "m**2/s**2")


@dataclass(frozen=True, eq=False)
class MessageObject:
    """An Earth-fixed state is given in the inertial frame that coincides with it at the closest approach."""

    name: str
    state: NDArray[np.float64]
    section: Section

    def position_covariance(self) -> NDArray[np.float64]:
        return self._covariance(3)

    def covariance(self) -> NDArray[np.float64]:
        return self._covariance(6)

    def _covariance(self, size: int) -> NDArray[np.float64]:
        if "CR_R" not in self.section and "ALT_COV_TYPE" in self.section:
            reason = "stands in place of the RTN covariance (CR_R …), which is the only form that is read"
            raise self.section.fault(self.section.one("ALT_COV_TYPE"), reason)
        local = np.empty((size, size))
        for row, column in zip(*np.tril_indices(size), strict=True):
            key = f"C{_DIRECTIONS[row]}_{_DIRECTIONS[column]}"
            value = local[row, column] = local[column, row] = self.section.number(
                key, _COVARIANCE_UNITS[row // 3 + column // 3]
            )
            if row == column and value < 0:
                raise self.section.fault(self.section.one(key), "is negative, but a covariance's diagonal cannot be")
        rotation = np.kron(np.eye(size // 3), orbit_axes(self.state).T)
        inertial = rotation @ local @ rotation.T
        return (inertial + inertial.T) / 2


@dataclass(frozen=True, eq=False)
class Message:
    source: str
    primary: MessageObject
    secondary: MessageObject
    header: Section

    @property
    def radius(self) -> float | None:
        """The combined hard-body radius in metres, if the message gives one."""
        objects = (self.primary.section, self.secondary.section)
        commented = [section for section in objects if RADIUS_COMMENT in section]
        if key := next((key for key in ("HBR", RADIUS_COMMENT) if key in self.header), None):
            return _length(self.header, key)
        if all("HBR" in section for section in objects):
            return sum(_length(section, "HBR") for section in objects)
        if len(commented) == 2:
            raise InputError(f"{self.source}: each object has an HBR comment, its own or the pair's; set radius")
        return _length(commented[0], RADIUS_COMMENT) if commented else None


@cached_by_version
def read_message(path: Path) -> Message:
    text, source = decode(read_bytes(path, limit=MAX_MESSAGE_BYTES), path), path.name
    header, first, second = sections(
        (xml_fields if text.lstrip().startswith("<") else kvn_fields)(text, source), source
    )
    frames = [section.one("REF_FRAME") for section in (first, second)]
    if frames[0].text.upper() != frames[1].text.upper():
        raise second.fault(
            frames[1], f"is {frames[1].text:.20}, but OBJECT1's is {frames[0].text:.20}; they must agree"
        )
    message = Message(source, _object(first), _object(second), header)
    _check_miss_distance(message)
    return message


def _check_miss_distance(message: Message) -> None:
    """The one check on the states that a message offers: a wrong state would otherwise just look safe."""
    try:
        stated = message.header.number("MISS_DISTANCE", "m")
    except InputError:
        return
    apart = float(np.linalg.norm(message.primary.state[:3] - message.secondary.state[:3]))
    if abs(apart - stated) > 20 + 0.1 * stated:
        reason = (
            f"is {stated:,.0f} m, but the states X, Y, Z are {apart:,.0f} m apart; correct one, or remove the field"
        )
        raise message.header.fault(message.header.one("MISS_DISTANCE"), reason)


def _object(section: Section) -> MessageObject:
    if "ORBIT_CENTER" in section and (centre := section.one("ORBIT_CENTER")).text.upper() != "EARTH":
        raise section.fault(centre, f"is {centre.text:.20}, but only orbits of the Earth are modelled")
    position = np.array([section.number(axis, "km") for axis in "XYZ"])
    velocity = np.array([section.number(f"{axis}_DOT", "km/s") for axis in "XYZ"])
    frame = section.one("REF_FRAME")
    if frame.text.upper().startswith("ITRF"):
        velocity += np.cross([0, 0, EARTH_ROTATION], position)
    elif frame.text.upper() not in _INERTIAL:
        raise section.fault(frame, f"is {frame.text:.20}; the frames read are ITRF, {', '.join(_INERTIAL)}")
    distance, speed = np.linalg.norm(position), np.linalg.norm(velocity)
    if not POLAR_RADIUS < distance < _FARTHEST:
        reason = f"to Z lie {distance / 1e3:,.6g} km from the Earth's centre, which is no orbit; check their unit"
        raise section.fault(section.one("X"), reason)
    if speed > _FASTEST or np.linalg.norm(np.cross(position, velocity)) < 100 * POLAR_RADIUS:
        reason = f"to Z_DOT ({speed / 1e3:,.6g} km/s) are no orbital velocity; check them and their unit"
        raise section.fault(section.one("X_DOT"), reason)
    name = section.one("OBJECT").text.upper()
    return MessageObject(name, np.concatenate([position, velocity]), section)


def _length(section: Section, key: str) -> float:
    if (length := section.number(key, "m")) <= 0:
        raise section.fault(section.one(key), "must be above 0; set radius")
    return length
