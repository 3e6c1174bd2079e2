"""Writes the example's synthetic conjunction data messages. They describe no real objects."""

from pathlib import Path

import numpy as np

GRAVITY, EARTH_ROTATION, ORBIT_RADIUS = 3.986004418e14, 7.292115146706979e-5, 7.1e6
DIRECTIONS = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
Field = tuple[str, str, str]


def object_fields(number: int, heading: float, offset: list[float], sigmas: list[float], frame: str) -> list[Field]:
    """A nearly circular orbit through a point on the x axis, at `heading` degrees from the equator."""
    position = np.array([ORBIT_RADIUS, 0, 0]) + offset
    velocity = np.sqrt(GRAVITY / ORBIT_RADIUS) * np.array([0, np.cos(np.radians(heading)), np.sin(np.radians(heading))])
    velocity *= 1 + 0.002 * (number - 1)  # with equal periods the two would meet again half an orbit later
    if frame == "ITRF":
        velocity -= np.cross([0, 0, EARTH_ROTATION], position)
    # An error along the track tilts the velocity, and one in height slows it, as in a real orbit solution.
    motion = np.sqrt(GRAVITY / ORBIT_RADIUS**3)
    root = np.diag([*sigmas, 0.005, 0.002, 0.01])
    root[3, 1], root[4, 0] = -motion * sigmas[1], -motion * sigmas[0]
    covariance = root @ root.T
    fields = [("OBJECT", f"OBJECT{number}", ""), ("OBJECT_NAME", f"SYNTHETIC {number}", ""), ("REF_FRAME", frame, "")]
    fields += [(axis, f"{value / 1e3:.9f}", "km") for axis, value in zip("XYZ", position, strict=True)]
    fields += [(f"{axis}_DOT", f"{value / 1e3:.12f}", "km/s") for axis, value in zip("XYZ", velocity, strict=True)]
    for row, column in zip(*np.tril_indices(6), strict=True):
        unit = ("m**2", "m**2/s", "m**2/s**2")[row // 3 + column // 3]
        fields.append((f"C{DIRECTIONS[row]}_{DIRECTIONS[column]}", f"{covariance[row, column]:.12e}", unit))
    return fields


def write(name: str, heading: float, miss: tuple[float, float], along_track: float, frame: str = "EME2000") -> None:
    """`miss` is in height, and level across the relative velocity, in metres."""
    between = np.radians((98 + heading) / 2)
    offset = [miss[0], miss[1] * np.cos(between), miss[1] * np.sin(between)]
    header = [("TCA", "2030-01-01T00:00:00.000", ""), ("MISS_DISTANCE", f"{np.hypot(*miss):.0f}", "m")]
    parts = [
        header,
        object_fields(1, 98, [0, 0, 0], [10, 100, 10], frame),
        object_fields(2, heading, offset, [30, along_track, 25], frame),
    ]
    comments = ["Synthetic message, with only the fields that riskgrid reads", "HBR = 15 [m]"]
    if name.endswith(".xml"):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<cdm id="CCSDS_CDM_VERS" version="1.0">']
        lines += [f"<COMMENT>{comment}</COMMENT>" for comment in comments]
        for group, fields in zip(("relativeMetadataData", "segment", "segment"), parts, strict=True):
            elements = [
                f'  <{key} units="{unit}">{text}</{key}>'.replace(' units=""', "") for key, text, unit in fields
            ]
            lines += [f"<{group}>", *elements, f"</{group}>"]
        lines.append("</cdm>")
    else:
        lines = ["CCSDS_CDM_VERS = 1.0", *(f"COMMENT {comment}" for comment in comments)]
        lines += [f"{key} = {text} [{unit}]".removesuffix(" []") for fields in parts for key, text, unit in fields]
    (Path(__file__).parent / "messages" / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write("crossing-close.cdm", 10, (20, 80), 400)
    write("crossing-wide.cdm", 30, (110, 600), 500)
    write("head-on.xml", 262, (60, 40), 900)
    write("earth-fixed.cdm", 150, (80, 900), 700, "ITRF")
    write("stale-orbit.cdm", 200, (70, 20000), 20000)
