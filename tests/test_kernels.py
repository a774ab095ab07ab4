"""The elementary functions and the structs, called as a kernel calls them."""

import numpy as np
import pytest

from hmpn_riemann.kernels.grid import FILL_GHOSTS, Ghosts, Lines
from hmpn_riemann.kernels.transport.thick import transparency
from hmpn_riemann.simd.compiler import Entry
from hmpn_riemann.simd.elementary import exp_and_expm1, log
from hmpn_riemann.simd.lanes import WIDTH, Doubles, load, store
from hmpn_riemann.simd.structs import Struct


class Samples(Struct):
    count: int
    x: Doubles
    results: Doubles


def evaluate(samples):
    for i in range(0, samples.count, WIDTH):
        x = load(samples.x, i)
        whole, less_one = exp_and_expm1(x)
        store(samples.results, i, whole)
        store(samples.results, samples.count + i, less_one)
        store(samples.results, 2 * samples.count + i, log(abs(x)))
        store(samples.results, 3 * samples.count + i, transparency(abs(x)))


def test_exp_and_log_are_right_to_their_last_digits():
    x = np.geomspace(1e-30, 700, 8000) * (-1) ** np.arange(8000)
    samples = Samples(count=len(x), x=x, results=np.zeros((4, len(x))))
    Entry(evaluate, Samples)(samples)
    truth = [np.exp(x), np.expm1(x), np.log(np.abs(x))]
    np.testing.assert_allclose(samples.results[:3], truth, rtol=1e-15)
    np.testing.assert_allclose(samples.results[3], np.tanh(x) / x, rtol=5e-15)


def test_a_struct_whose_array_is_too_short_is_not_bound():
    lines = Lines(count=1, length=10, start=np.zeros(1, int), step=1)
    ghosts = Ghosts(
        num_rows=2, lines=lines, ends=np.ones(2, int), image=np.arange(2), sign=np.ones(2)
    )
    ghosts.array = np.zeros(31)
    with pytest.raises(ValueError, match="Ghosts.array has 31 entries, not 32"):
        FILL_GHOSTS.bound(ghosts)
