"""The rival in benchmarks/ solves transport, and at second order."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import l1, run
from ordinates import Ordinates

from hmpn_riemann.applications import gaussian, hohlraum


def test_it_converges_to_transport():
    errors = []
    for n in (80, 160):
        start = run(gaussian, degree=1, num_cells=n, tfinal=0)
        truth = gaussian.reference(run(gaussian, degree=1, num_cells=n))
        errors.append(l1(Ordinates(24, start, 0.5).solve(), truth))
    assert np.log2(errors[0] / errors[1]) > 1.7


def test_an_inflow_brings_a_quarter_of_its_energy():
    start = run(hohlraum, degree=1, num_cells=52, tfinal=0)
    start = replace(start, medium=dict.fromkeys(start.medium, np.zeros((52, 52))))
    energy = Ordinates(16, start, 0.2, outside=2.0).solve()
    assert energy[:, 26].mean() * 1.3 == pytest.approx(2 * 2.0 / 4 * 0.2, rel=0.02)
