"""The task `water.compliance`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riskgrid.charts import Curves
from riskgrid.errors import InputError
from riskgrid.inputs.distributions import Distribution
from riskgrid.task import Output, Result, Task
from riskgrid_tasks.water import plant
from riskgrid_tasks.water.compliance import checked_thresholds, compliance
from riskgrid_tasks.water.laboratory import Results, listed_results, read_results
from riskgrid_tasks.water.parameters import ComplianceParameters, StepParameters, steps_in
from riskgrid_tasks.water.raw_water import RawWater, Sampling

if TYPE_CHECKING:
    import xarray as xr


def plant_steps(steps: list[StepParameters]) -> list[plant.Step]:
    made = []
    for index, step in enumerate(steps):
        name, failures = step.name or str(index), []
        for number, item in enumerate(step.failures):
            place = f"steps.{index}.failures.{number}.%s (step {name}, failure {item.name or number})".split("%s", 1)
            failures.append(
                plant.Failure(
                    item.name or str(number),
                    plant.abatement(item.abatement, "abatement".join(place)),
                    plant.interval(item.rate, "rate".join(place)),
                    plant.interval(item.latency, "latency".join(place)),
                )
            )
        made.append(
            plant.Step(name, plant.abatement(step.abatement, f"steps.{index}.abatement (step {name})"), failures)
        )
    return made


def _raw_water(given: ComplianceParameters) -> tuple[RawWater, Sampling, Results | None]:
    raw = given.raw_water
    if isinstance(raw, Distribution):
        if not raw.continuous:
            raise InputError(f"raw_water: {raw.dist} is discrete; give a continuous distribution, or samples")
        if (negative := raw.frozen().cdf(0)) > 0.25:
            raise InputError(f"raw_water: {negative:.0%} of it is a negative concentration; use lognorm or gamma")
        return raw.frozen(), Sampling(), None
    if isinstance(raw.samples, Path):
        results = read_results(raw.samples, raw.column, raw.remark_column)
    else:
        results = listed_results(raw.samples, "raw_water.samples")
    confidence = (0.9 if raw.bootstrap else 0.0) if raw.confidence is None else raw.confidence
    return results.measurements, Sampling(raw.bootstrap, raw.quantiles, confidence, given.seed), results


def check(given: ComplianceParameters) -> None:
    plant.Modes.of(plant_steps(given.steps), given.delta_alpha)
    checked_thresholds(given.limit, given.thresholds)
    _raw_water(given)


def compute(given: ComplianceParameters) -> Result:
    raw_water, sampling, results = _raw_water(given)
    found = compliance(
        plant_steps(given.steps),
        raw_water,
        given.limit,
        given.thresholds,
        delta_alpha=given.delta_alpha,
        method=given.method,
        sampling=sampling,
    )
    outputs: dict[str, Any] = {name: getattr(found, name) for name in (*_DEGREES, "classical")}
    outputs |= {f"{name}_below": getattr(found.below, name) for name in _DEGREES}
    outputs |= {"threshold": found.thresholds, "sample_size": len(results.measurements) if results else np.nan}
    if results:
        outputs |= {"sample_blank": results.blank, "sample_censored": results.measurements.censored}
        outputs["sample_unread_marks"] = results.unread_marks
    return outputs


def summarise(dataset: xr.Dataset) -> list[str]:
    if "sample_blank" not in dataset:
        return []

    def count(name: str) -> str:
        least, most = float(dataset[name].min()), float(dataset[name].max())
        return f"{most:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"

    read, blank, censored = map(count, ("sample_size", "sample_blank", "sample_censored"))
    lines = [f"Raw water: {read} values read, {censored} of them censored; {blank} blank."]
    if dataset["sample_unread_marks"].max() > 0:
        marks = count("sample_unread_marks")
        lines.append(
            f"Warning: {marks} results are marked as censored in another column, but those marks were not "
            "read; set raw_water.remark_column."
        )
    if dataset["belief"].max() == 1:
        lines.append('A belief of 1 only says that no result failed; method = "continuous" allows for unseen ones.')
    return lines


_DEGREES = {"belief": "belief", "pignistic": "pignistic probability", "plausibility": "plausibility"}

TASK = Task(
    description="Belief, pignistic probability and plausibility that a treatment plant's water complies with a limit",
    parameters=ComplianceParameters,
    outputs={name: Output(f"{words} of compliant water") for name, words in _DEGREES.items()}
    | {"classical": Output("fault-tree probability of compliant water, from central values")}
    | {
        f"{name}_below": Output(f"{words} of water at or below the threshold", dims=("threshold",))
        for name, words in _DEGREES.items()
    }
    | {
        "sample_size": Output("measurements read, the censored ones included"),
        "sample_blank": Output("blank cells passed over"),
        "sample_censored": Output("measurements beyond a detection limit, kept as intervals"),
        "sample_unread_marks": Output("measurements marked as censored in a column that is not the remark_column"),
    },
    compute=compute,
    check=check,
    summarise=summarise,
    dimensions={
        "threshold": Output("treated-water concentration", "unit of the limit"),
        "delta_alpha": Output("uncertainty on abatement, Δα"),
    },
    unfold={"steps": steps_in},
    charts=[
        Curves("Confidence in compliant water", "degree", ("pignistic", "classical"), ("belief", "plausibility")),
        Curves(
            "Confidence in water at or below each threshold",
            "degree",
            ("pignistic_below",),
            ("belief_below", "plausibility_below"),
            over="threshold",
            line_labels=("pignistic",),
            band_label="belief to plausibility",
        ),
    ],
)
