import numpy as np
import pytest

from clfcert.numeric.clock import Clock
from clfcert.numeric.lmi import Block, least


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_largest_eigenvalues_from_strictly_inside(seed):
    rng = np.random.default_rng(seed)
    matrices = [(m := rng.normal(size=(size, size))) + m.T for size in (1, 3, 3, 6)]
    blocks = [Block(-m, np.array([k]), np.eye(len(m))[None]) for k, m in enumerate(matrices)]
    excess = least(np.ones(4), blocks, Clock(60), 1e-7, 0) - [np.linalg.eigvalsh(m)[-1] for m in matrices]
    assert (excess > 0).all() and excess.sum() < 1e-6


def test_it_gives_nothing_where_the_blocks_contradict_each_other():
    blocks = [Block(-np.eye(2), np.array([0]), sign * np.eye(2)[None]) for sign in (1, -1)]
    assert least(np.ones(1), blocks, Clock(60), 1e-7, 0) is None
