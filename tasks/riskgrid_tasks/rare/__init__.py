"""Small probabilities of failure, by subset simulation or Monte Carlo.

After Mishra, Faber, Chakravorty and Hussein, "A Subset Simulation based technique for calculating the probability of
collision". Equation and algorithm numbers are that paper's.
"""

from riskgrid_tasks.rare.estimate import Estimate
from riskgrid_tasks.rare.limit_state import LimitState
from riskgrid_tasks.rare.parameters import SamplerParameters
from riskgrid_tasks.rare.pooling import pool
from riskgrid_tasks.rare.sampling import estimate_in_place

__all__ = ["Estimate", "LimitState", "SamplerParameters", "estimate_in_place", "pool"]
