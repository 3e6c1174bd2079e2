"""An open store: its record, its layout and its arrays."""

from __future__ import annotations

import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import StorePath

from riskgrid.errors import InputError, StudyError
from riskgrid.store import metadata
from riskgrid.store.layout import BOOKKEEPING, Layout
from riskgrid.store.location import Location
from riskgrid.store.record import FORMAT, Record
from riskgrid.study.copies import FileCopies
from riskgrid.study.grid import Grid

PENDING, DONE, FAILED = 0, 1, 2
ROOT = "zarr.json"
OWN_FOLDER = "riskgrid"
MARKER = f"{OWN_FOLDER}/zarr.json"
LAYOUT = f"{OWN_FOLDER}/layout.json"
INPUTS = f"{OWN_FOLDER}/inputs"
NOTES = f"{OWN_FOLDER}/notes.txt"
CAUTIONS = f"{OWN_FOLDER}/cautions"
NEXT = f"{OWN_FOLDER}/next"
NEXT_IS_WHOLE = f"{OWN_FOLDER}/next-is-whole"
BEING_MADE = f"{OWN_FOLDER}/being-made"


class Store:
    def __init__(self, location: Location) -> None:
        self.location = location
        self._last_layout: tuple[bytes, Layout] | None = None

    def existing(self) -> Location:
        if not self.location.exists(MARKER):
            reason = "is not a riskgrid store" if self.location.exists() else "no such store"
            raise StudyError(f"{self.location}: {reason}")
        return self.location

    def attributes(self) -> dict[str, Any]:
        self.existing()
        if self.location.exists(BEING_MADE) or (
            not self.location.exists(LAYOUT) and self.location.names() == [OWN_FOLDER]
        ):
            raise StudyError(f"{self.location}: is being made, or its making was cut short; run its study again")
        if self.location.exists(NEXT_IS_WHOLE):
            raise StudyError(f"{self.location}: is being extended, or that was cut short; run its study again")
        try:
            attributes = json.loads(self.location.read(ROOT) or b"")["attributes"]
            stored_format = attributes["riskgrid_format"]
        except (ValueError, KeyError, TypeError):
            raise self.damaged(ROOT) from None
        if stored_format != FORMAT:
            raise StudyError(f"{self.location}: has store format {stored_format}, which needs a later riskgrid")
        return attributes

    def layout(self) -> Layout:
        """Read afresh each time, since any worker may have widened it."""
        content, last = self.location.read(LAYOUT) or b"", self._last_layout
        if last is None or last[0] != content:
            try:
                last = self._last_layout = content, Layout.from_json(content)
            except (ValueError, KeyError, TypeError):
                raise self.damaged(LAYOUT) from None
        return last[1]

    def record(self) -> Record:
        attributes, layout = self.attributes(), self.layout()

        def coordinate(name: str) -> NDArray[Any]:
            values = np.asarray(self.coordinate(layout, name)[...])
            return values if values.dtype.kind in "bif" else values.astype(object)

        try:
            return Record.from_attributes(attributes, coordinate)
        except (ValueError, KeyError, TypeError):
            raise self.damaged("record of its study") from None

    def copy_inputs(self, record: Record, scratch: Path | None = None) -> FileCopies:
        files = record.bundle.files

        def read(name: str) -> IO[bytes]:
            if not files[name].sha256.isalnum() or not self.location.exists(f"{INPUTS}/{files[name].sha256}"):
                raise self.damaged(f"copy of {name}")
            return self.location.open(f"{INPUTS}/{files[name].sha256}")

        try:
            return FileCopies.make(record.bundle, read, scratch)
        except InputError as error:
            raise StudyError(f"{self.location}: {error}") from None

    def notes(self) -> str | None:
        """Why the last run stopped, if it did."""
        return self._text(NOTES) or None

    def cautions(self) -> tuple[str, ...]:
        """The warnings about the store's values, from any of its runs."""
        return tuple(sorted(self._text(f"{CAUTIONS}/{name}") for name in self.location.names(CAUTIONS)))

    def add_caution(self, caution: str) -> None:
        # A file each, named by its content, so that workers need no lock.
        content = caution.encode(errors="replace")
        self.location.write(f"{CAUTIONS}/{hashlib.sha256(content).hexdigest()[:16]}.txt", content)

    def variable(self, layout: Layout, name: str) -> zarr.Array[Any]:
        return self._array(name, metadata.variable_metadata(layout, BOOKKEEPING.get(name) or layout.variables[name]))

    def coordinate(self, layout: Layout, name: str) -> zarr.Array[Any]:
        return self._array(name, metadata.coordinate_metadata(layout, name))

    def write_coordinates(self, layout: Layout, grid: Grid) -> None:
        for axis in grid.axes:
            for name, values in axis.coordinates.items():
                self.coordinate(layout, name)[...] = values

    def publish(self, layout: Layout, attributes: dict[str, Any] | None = None, since: Layout | None = None) -> None:
        """Writes the layout's metadata, or what changed `since` another. One process at a time may do this."""
        unchanged = metadata.arrays_metadata(since) if since else {}
        for name, dimension in layout.dimensions.items():
            if not dimension.varies and (not since or since.dimensions.get(name) != dimension):
                self.coordinate(layout, name)[...] = metadata.dimension_labels(dimension)
        for name, array in metadata.arrays_metadata(layout).items():
            if unchanged.get(name) != array:
                self.location.write(f"{name}/zarr.json", json.dumps(array).encode())
        self.location.write(ROOT, json.dumps(metadata.root_metadata(layout, attributes or self.attributes())).encode())
        # Last, as writers go by this file: they use an array only once readers can see it.
        self.location.write(LAYOUT, layout.to_json())
        for name, dimension in layout.dimensions.items():
            if dimension.varies:
                self.location.remove(name)

    @cached_property
    def case_blind(self) -> bool:
        return self.location.is_local and self.location.exists(MARKER.upper())

    def _text(self, name: str) -> str:
        return (self.location.read(name) or b"").decode(errors="replace")

    def _array(self, name: str, array: metadata.Metadata) -> zarr.Array[Any]:
        return zarr.Array.from_dict(StorePath(self.location.zarr_store, name), array)

    def damaged(self, name: str) -> StudyError:
        return StudyError(f"{self.location}: its {name} is missing or damaged; restore it, or use --overwrite")
