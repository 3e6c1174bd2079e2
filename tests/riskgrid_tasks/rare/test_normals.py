import numpy as np

from riskgrid_tasks.rare.normals import fill_normal


def test_the_numbers_and_the_state_left_behind_are_numpys():
    bits = np.random.SFC64(7)
    stream, found = bits.state["state"]["state"], np.empty((100_000, 10))
    fill_normal(stream, found)
    assert np.allclose(found, np.random.Generator(bits).standard_normal(found.shape), rtol=1e-11, atol=0)
    assert np.array_equal(stream, bits.state["state"]["state"])
