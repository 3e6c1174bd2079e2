import numpy as np
from scipy.special import log_ndtr

from riskgrid_tasks.rare.exponential import exponential_quantiles


def test_it_is_scipys_value_to_rounding_in_the_cells_at_their_edges_and_beyond():
    scores = np.r_[np.linspace(-9, 9, 200_001), np.arange(-600, 601) / 64, -37, 50, np.inf, -np.inf].reshape(-1, 2)
    np.testing.assert_allclose(exponential_quantiles(scores.T), -log_ndtr(-scores.T), rtol=5e-14, atol=0)
