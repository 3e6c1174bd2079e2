import contextlib
import io
import random

import numpy as np
import pytest
from scipy import sparse

from riskgrid.errors import InputError
from tests.riskgrid_tasks.markov.chain_samples import GENERATOR, RATES, load

CSR = {"format": "csr", "shape": [2, 2], "data": [1.0, 1.0], "indices": [1, 0], "indptr": [0, 1, 2]}


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_every_layout_that_scipy_saves_is_read_back(tmp_path, layout):
    content = saved(sparse.save_npz, sparse.csr_array(GENERATOR).asformat(layout))
    assert np.array_equal(load(tmp_path, "a.npz", content).lower.toarray(), RATES)


@pytest.mark.parametrize("order", ["C", "F"])
def test_one_dense_array_is_read_back(tmp_path, order):
    content = saved(np.savez, np.array(GENERATOR, order=order))
    assert np.array_equal(load(tmp_path, "a.npz", content).lower.toarray(), RATES)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"matrix": np.array([{}])}, "pickled"),
        ({"lower": np.eye(2), "upper": np.eye(2)}, "holds 2 arrays"),
        ({**CSR, "indices": [1, 900]}, "damaged"),
        ({**CSR, "indptr": [0, 900, 0]}, "damaged"),
        ({**CSR, "shape": [10**12, 10**12]}, "claims 1000000000000 states"),
        ({**CSR, "data": [1, np.nan]}, "finite"),
    ],
)
def test_a_bad_archive_is_refused_with_its_cause(tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "a.npz", saved(np.savez, **arrays))


def test_a_cut_or_damaged_archive_is_refused_or_still_holds_the_matrix(tmp_path):
    whole, generator = saved(sparse.save_npz, sparse.csr_array(GENERATOR)), random.Random(4)
    for trial in range(300):
        at = generator.randrange(len(whole))
        content = whole[:at] + generator.randbytes(1) + (whole[at + 1 :] if trial % 4 else b"")
        with contextlib.suppress(InputError):
            assert np.array_equal(load(tmp_path, f"{trial}.npz", content).lower.toarray(), RATES)
