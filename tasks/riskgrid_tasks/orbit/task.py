"""The task `orbit.collision`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskgrid.charts import Curves, Ranking
from riskgrid.task import Output, Result, Split, Task
from riskgrid_tasks.orbit.collision import DIMENSION, CollisionModel
from riskgrid_tasks.orbit.conjunction import Conjunction, Encounter, checked_window
from riskgrid_tasks.orbit.encounter_plane import disc_probability, project
from riskgrid_tasks.orbit.parameters import CollisionParameters
from riskgrid_tasks.orbit.two_body import period
from riskgrid_tasks.rare.charts import CHARTS
from riskgrid_tasks.rare.estimate import Estimate
from riskgrid_tasks.rare.parameters import OUTPUTS
from riskgrid_tasks.rare.sampling import check_size, estimate_probability
from riskgrid_tasks.warm_up import with_numba

if TYPE_CHECKING:
    import xarray as xr

_STRAIGHT_SHARE = 0.02  # of a period, over which the relative motion is still nearly straight


def _model(given: CollisionParameters, conjunction: Conjunction) -> CollisionModel:
    return CollisionModel.of(
        conjunction,
        given.window,
        given.times,
        sampling=given.sampling,
        sample_at=given.sample_at,
        propagation=given.propagation,
    )


def check(given: CollisionParameters) -> None:
    conjunction = given.conjunction()
    if given.method != "encounter_plane":
        check_size(DIMENSION, given)
        _model(given, conjunction)
    elif given.window is not None:
        checked_window(given.window)
        conjunction.primary.full_factor()
        conjunction.secondary.full_factor()


def compute(given: CollisionParameters) -> Result | Split:
    conjunction = given.conjunction()
    if given.method == "encounter_plane":
        return _in_the_plane(given, conjunction)
    model = _model(given, conjunction)
    context = {**_context(conjunction, conjunction.encounter(model.window))}
    context |= {"window_start": model.window[0], "window_end": model.window[1]}
    classify = model.entered if given.times else None
    finish = partial(_finish, model, context)
    return estimate_probability(model, DIMENSION, given, finish, shaped=True, classify=classify)


def _finish(model: CollisionModel, context: Result, estimate: Estimate) -> Result:
    over_time = {"time": model.times, "cumulative": model.cumulative(estimate)} if len(model.times) else {}
    return {**estimate.named(), **over_time, **context}


def _in_the_plane(given: CollisionParameters, conjunction: Conjunction) -> Result:
    projection = project(conjunction, given.window, given.propagation)
    shorter_period = min(period(conjunction.primary.state), period(conjunction.secondary.state))
    return {
        "probability": disc_probability(projection.mean, projection.factor, conjunction.radius),
        # The formula's error is in its assumptions, and an interval of no width would deny it.
        **dict.fromkeys(("relative_error", "ci_lower", "ci_upper"), np.nan),
        "converged": 1.0,
        "evaluations": 0,
        "straight_share": projection.straight_seconds / shorter_period,
        **dict(zip(("window_start", "window_end"), given.window or (np.nan, np.nan), strict=True)),
        **_context(conjunction, projection.encounter),
    }


def _context(conjunction: Conjunction, encounter: Encounter) -> Result:
    return {
        "miss_distance": encounter.distance,
        "closest_time": encounter.time,
        "relative_speed": encounter.speed,
        "hard_body_radius": conjunction.radius,
        "covariance_clipped": max(conjunction.primary.clipped, conjunction.secondary.clipped),
    }


def summarise(dataset: xr.Dataset) -> list[str]:
    from riskgrid_tasks.rare import summary

    lines = summary.summarise(dataset)
    if "covariance_clipped" in dataset and (clipped := int((dataset["covariance_clipped"] > 0).sum())):
        worst = float(dataset["covariance_clipped"].max())
        lines.append(
            f"Warning: at {clipped:,} of {dataset['status'].size:,} points a covariance was slightly indefinite or "
            f"asymmetric, by up to {worst:.2g} in its correlations, and was clipped. See covariance_clipped."
        )
    if "straight_share" in dataset and dataset["straight_share"].notnull().any():
        lines.append("encounter_plane is for comparison: it can be wrong by orders of magnitude, and has no interval.")
        if curved := int((dataset["straight_share"] > _STRAIGHT_SHARE).sum()):
            lines.append(
                f"Warning: at {curved:,} of {dataset['status'].size:,} points it takes the motion as straight for over "
                f"{_STRAIGHT_SHARE:.0%} of an orbit: the encounter is slow, or far from the epoch. See straight_share."
            )
    return lines


TASK = Task(
    description="Probability that two objects in orbit collide, from their states or a conjunction data message",
    parameters=CollisionParameters,
    outputs=OUTPUTS
    | {
        "probability": Output("probability of collision"),
        "threshold": Output("least distance less the radius that bounds the level's event", "m", ("level",)),
        "cumulative": Output("probability of a first entry by this time, in s from the epoch", dims=("time",)),
        "miss_distance": Output("least distance between the mean orbits", "m"),
        "closest_time": Output("time of the mean orbits' closest approach, from the epoch", "s"),
        "relative_speed": Output("relative speed of the mean orbits at their closest approach", "m/s"),
        "hard_body_radius": Output("combined radius used", "m"),
        "window_start": Output("start of the window used, from the epoch", "s"),
        "window_end": Output("end of the window used, from the epoch", "s"),
        "covariance_clipped": Output("largest negative eigenvalue or asymmetry mended in a correlation matrix, or 0"),
        "straight_share": Output("share of an orbit over which encounter_plane takes the motion as straight"),
    },
    compute=compute,
    check=check,
    summarise=summarise,
    dimensions={
        "time": Output("time from the epoch", "s"),
        "radius": Output("combined radius", "m"),
        "sample_at": Output("time of sampling, from the epoch", "s"),
        "window_0": Output("start of the window", "s"),
        "window_1": Output("end of the window", "s"),
    },
    charts=[
        Ranking(
            "Messages, the riskiest first", ("probability", "ci_upper", "converged", "miss_distance", "relative_speed")
        ),
        Curves(
            "Cumulative probability of collision", "probability of a first entry so far", ("cumulative",), over="time"
        ),
        *CHARTS,
    ],
    warm_up=with_numba("rare.moves"),
)
