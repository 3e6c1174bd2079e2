"""The tasks `production.machine`, `production.queue` and `production.hedging`."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from riskgrid.charts import Curves
from riskgrid.task import Output, Parameters, Result, Task
from riskgrid_tasks.production.hedging import hedging
from riskgrid_tasks.production.machine import machine
from riskgrid_tasks.production.queue import MAX_SERVERS, queue

_TIME, _FLOW = "time unit", "parts/time"


class MachineParameters(Parameters):
    failure: float = Field(ge=0, description="failures per unit of up time, or the probability of one a step")
    repair: float = Field(ge=0, description="repairs per unit of down time, or the probability of one a step")
    rate: float = Field(1.0, ge=0, description="parts per unit of time, or a step, while up")
    clock: Literal["continuous", "discrete"] = Field("continuous", description="rates, or probabilities a step")
    time: float | None = Field(
        None, ge=0, description="the step, or time in the rates' unit, of up_probability; default: the long run"
    )
    initially_up: bool = Field(True, description="whether the machine is up at time 0")


class QueueParameters(Parameters):
    arrival: float = Field(ge=0, description="arrivals per unit of time")
    service: float = Field(gt=0, description="services per unit of time, by one busy server")
    servers: int = Field(1, ge=1, le=MAX_SERVERS, description="identical servers")
    capacity: Annotated[int | None, BeforeValidator(lambda value: None if value == math.inf else value)] = Field(
        None, ge=1, description="the most in the system, those in service included; default, or inf: unlimited"
    )


class HedgingParameters(Parameters):
    failure: float = Field(ge=0, description="failures per unit of up time")
    repair: float = Field(gt=0, description="repairs per unit of down time")
    rate: float = Field(gt=0, description="the most parts per unit of time while up")
    demand: float = Field(gt=0, description="parts per unit of time")
    holding_cost: float = Field(gt=0, description="per part in stock and unit of time")
    backlog_cost: float = Field(ge=0, description="per part owed and unit of time")
    hedging_point: float | None = Field(None, description="the surplus to aim at, in parts; default: the optimal one")
    surplus: list[float] = Field([], description="the surpluses at which to give the densities, in parts")


def _machine(given: MachineParameters) -> Result:
    return vars(machine(**given.model_dump(exclude={"clock"}), continuous=given.clock == "continuous"))


def _queue(given: QueueParameters) -> Result:
    return vars(queue(**given.model_dump()))


def _hedging(given: HedgingParameters) -> Result:
    found = vars(hedging(**given.model_dump()))
    if given.surplus:
        return found | {"surplus": given.surplus}
    return {name: value for name, value in found.items() if not name.startswith("density")}


MACHINE = Task(
    description="An unreliable machine's availability and production rate, in the long run and at a given time",
    parameters=MachineParameters,
    outputs={
        "availability": Output("long-run share of time up"),
        "production_rate": Output("long-run production rate", _FLOW),
        "up_probability": Output("probability of being up at the given time"),
        "mttf": Output("mean time to fail", _TIME),
        "mttr": Output("mean time to repair", _TIME),
    },
    compute=_machine,
)

QUEUE = Task(
    description="The steady state of an M/M/c queue, with or without a limit on its room",
    parameters=QueueParameters,
    outputs={
        "utilisation": Output("share of time that a server is busy"),
        "mean_number": Output("mean number in the system", "parts"),
        "mean_delay": Output("mean time in the system, service included", _TIME),
        "blocking": Output("probability that an arrival is turned away"),
    },
    compute=_queue,
    dimensions={"arrival": Output("arrival rate", _FLOW), "service": Output("service rate", _FLOW)},
    charts=[
        Curves("Time in the system", "mean delay", ("mean_delay",)),
        Curves("Utilisation and blocking", "share", ("utilisation", "blocking")),
    ],
)

HEDGING = Task(
    description="Surplus, cost and the optimal hedging point of an unreliable machine that serves a steady demand",
    parameters=HedgingParameters,
    outputs={
        "at_hedging_point": Output("probability of being at the hedging point"),
        "backlog_probability": Output("probability of a backlog"),
        "mean_surplus": Output("mean surplus", "parts"),
        "cost": Output("mean cost of stock and backlog", "cost/time"),
        "optimal_hedging_point": Output("optimal hedging point", "parts"),
        "density_up": Output("density of the surplus with the machine up", "1/part", ("surplus",)),
        "density_down": Output("density of the surplus with the machine down", "1/part", ("surplus",)),
    },
    compute=_hedging,
    dimensions={
        "surplus": Output("surplus", "parts"),
        "demand": Output("demand", _FLOW),
        "hedging_point": Output("hedging point", "parts"),
    },
    charts=[
        Curves("The optimal hedging point", "hedging point", ("optimal_hedging_point",)),
        Curves("Cost of stock and backlog", "mean cost", ("cost",)),
        Curves(
            "Density of the surplus below the hedging point", "density", ("density_up", "density_down"), over="surplus"
        ),
    ],
)
