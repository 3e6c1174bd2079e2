"""The figures that the Markov tasks share."""

from riskgrid.charts import Curves
from riskgrid.task import Output

DIMENSIONS = {
    "chain_uncertainty": Output("relative uncertainty of each rate or probability"),
    "iterations": Output("iterations of the ∇ algorithm"),
    "time": Output("time", "unit of the rates"),
}
_MEASURES = {
    "probability": "probability",
    "overall": "unconditional probability",
    "absorption": "probability of eventual absorption",
    "reward": "mean reward",
    "mttf": "mean time to failure",
}
CHARTS = [
    Curves(
        f"Bounds on the {words}{suffix}",
        words,
        band=(f"{name}_lower", f"{name}_upper"),
        band_label="bounds",
        over=over,
        items=items,
    )
    for name, words in _MEASURES.items()
    for over, items, suffix in ((None, None, ""), ("state", "states", ", by state"))
]
