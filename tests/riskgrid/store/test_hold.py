import time
from dataclasses import replace

import pytest

from riskgrid import RunError
from riskgrid.store.hold import LEASE_SECONDS, Hold, Holder, holders
from riskgrid.store.location import Location


def test_a_run_paused_in_a_renewal_gives_way_to_the_one_that_took_its_hold(tmp_path, monkeypatch):
    location, write, taken = Location.of(tmp_path), Hold._write, []
    paused = Hold.take(location)
    paused._write(replace(Holder.this_process(), renewed=time.time() - 2 * LEASE_SECONDS))

    def write_after_a_pause(hold, holder):
        if hold is paused:
            taken.append(Hold.take(location).token)
        write(hold, holder)

    monkeypatch.setattr(Hold, "_write", write_after_a_pause)
    with pytest.raises(RunError, match="no longer holds"):
        paused.renew(Holder.this_process())
    assert list(holders(location)) == taken


def test_a_late_renewal_keeps_a_hold_that_nobody_took(tmp_path):
    hold = Hold.take(Location.of(tmp_path))
    hold._write(replace(Holder.this_process(), renewed=time.time() - 2 * LEASE_SECONDS))
    assert hold.renew(Holder.this_process()) is False
    hold.check()
