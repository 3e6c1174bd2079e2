"""Makes, resumes or replaces the store of a plan. A kill at any line leaves something that the next run mends."""

import json

from riskgrid.errors import StudyError
from riskgrid.planning.plan import Plan
from riskgrid.store.differences import axis_differences, differences
from riskgrid.store.hold import HOLDS, Hold
from riskgrid.store.layout import Layout
from riskgrid.store.location import Location
from riskgrid.store.metadata import group_metadata
from riskgrid.store.record import Record, current_versions
from riskgrid.store.store import BEING_MADE, INPUTS, MARKER, OWN_FOLDER, ROOT, Store

_DIFFERENCES_SHOWN = 12


def claim(location: Location) -> Hold:
    """Holds a riskgrid store or an empty place, and refuses any other."""
    if not location.exists(MARKER):
        if location.is_file() or set(location.names()) - {OWN_FOLDER} or location.names(OWN_FOLDER):
            raise StudyError(f"{location}: exists and is not a riskgrid store, so it is left alone; choose another")
        location.write(MARKER, json.dumps(group_metadata({})).encode())
    return Hold.take(location)


def prepare(store: Store, plan: Plan, overwrite: bool) -> None:
    """Call this with the store held."""
    location = store.location
    record = Record(plan.study, plan.grid, plan.files.bundle, current_versions())
    if overwrite or location.exists(BEING_MADE) or location.names() == [OWN_FOLDER]:
        _make(store, record, plan)
        return
    stored = store.record()
    if found := differences(stored, record) or axis_differences(stored.grid, record.grid):
        listed = "".join(f"\n  {line}" for line in found[:_DIFFERENCES_SHOWN])
        more = f"\n  and {len(found) - _DIFFERENCES_SHOWN} more" if len(found) > _DIFFERENCES_SHOWN else ""
        mend = "Choose another store, or replace this one and its results with --overwrite (overwrite=True)."
        raise StudyError(f"{location}: holds a different study:{listed}{more}\n{mend}")
    # The title and the timeout may have changed, and a kill may have cut a widening short.
    _write_inputs(store, plan)
    store.publish(store.layout(), Record(plan.study, stored.grid, record.bundle, stored.versions).attributes())


def _make(store: Store, record: Record, plan: Plan) -> None:
    location = store.location
    location.write(BEING_MADE, b"")
    location.remove(ROOT)
    for name in [*location.names(), *(f"{OWN_FOLDER}/{name}" for name in location.names(OWN_FOLDER))]:
        if name not in (OWN_FOLDER, MARKER, BEING_MADE, HOLDS):
            location.remove(name)
    _write_inputs(store, plan)
    layout = Layout.of_grid(plan.grid)
    for axis in plan.grid.axes:
        for name, values in axis.coordinates.items():
            store.coordinate(layout, name)[...] = values
    store.publish(layout, record.attributes())
    location.remove(BEING_MADE)


def _write_inputs(store: Store, plan: Plan) -> None:
    present = set(store.location.names(INPUTS))
    for name, file in plan.files.bundle.files.items():
        if file.sha256 not in present:
            store.location.write(f"{INPUTS}/{file.sha256}", plan.files.file(name).read_bytes())
