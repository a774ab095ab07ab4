"""The rival in benchmarks/ solves transport, and at second order."""

from dataclasses import replace

import numpy as np
import pytest
from blocks import random_blocks
from helpers import coarsen, l1, run, self_convergence
from ordinates import Ordinates

from hmpn_riemann.applications import gaussian, hohlraum


def pulse(order, n):
    return Ordinates(order, run(gaussian, degree=1, num_cells=n, tfinal=0), 0.5).solve()


def test_it_is_second_order():
    assert self_convergence(lambda n: pulse(8, n), 80) > 1.8


def test_many_rays_give_transport():
    assert l1(pulse(40, 80), gaussian.reference(run(gaussian, degree=1, num_cells=80))) < 1e-3


def test_an_inflow_brings_a_quarter_of_its_energy():
    start = run(hohlraum, degree=1, num_cells=52, tfinal=0)
    start = replace(start, medium=dict.fromkeys(start.medium, np.zeros((52, 52))))
    energy = Ordinates(16, start, 0.2, sides=(2.0, 2.0, 0, 0)).solve()
    assert energy[:, 26].mean() * 1.3 == pytest.approx(2 * 2.0 / 4 * 0.2, rel=0.02)


def test_the_rival_s_mirrors_and_inflows_agree_with_monte_carlo():
    problem = random_blocks(1000, "cavity")
    problem = replace(problem, sides=("mirror", 0.0, 1.0, "mirror")).refined(3)
    energy = Ordinates(12, problem.controller(1).frame(), problem.t, problem.sides).solve()
    assert l1(coarsen(energy, 3), coarsen(problem.truth(1 << 19).energy, 3)) < 0.04
