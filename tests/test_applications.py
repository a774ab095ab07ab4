"""The applications against exact and published answers."""

import os

import literature
import numpy as np
import pytest
from helpers import coarsen, error, l1, lattice_truth, run

import hmpn_riemann as hmpn
from hmpn_riemann.applications import (
    bilateral,
    gaussian,
    hohlraum,
    inflow,
    kobayashi,
    lattice,
    line_source,
    marshak,
    plane_source,
    pulse_3d,
    reed,
    su_olson,
    su_olson_cv,
)


@pytest.mark.parametrize(("degree", "limit"), [(4, 0.008), (6, 0.003)])
def test_gaussian(degree, limit):
    frame = run(gaussian, degree=degree, num_cells=150)
    assert frame.error(gaussian.reference(frame)) < limit
    assert frame.error(frame.energy.T) < 0.001


@pytest.mark.parametrize(("degree", "n", "limit"), [(5, 34, 0.0125), (6, 90, 0.0015)])
def test_gaussian_on_a_coarse_grid(degree, n, limit):
    assert error(gaussian, degree=degree, num_cells=n, num_output_times=1) < limit


def test_lattice_on_a_coarse_grid():
    truth = lattice_truth()
    assert l1(run(lattice, degree=5, num_cells=35).energy, coarsen(truth)) < 0.02


@pytest.mark.parametrize(
    ("options", "culprit"),
    [({"degree": 2, "num_cells": 60}, "degree"), ({"degree": 6, "num_cells": 25}, "num_cells")],
)
def test_the_estimate_of_the_error_finds_its_size_and_its_cause(options, culprit):
    estimate = hmpn.estimate_error(gaussian.setup, num_output_times=1, **options)
    assert estimate.refine == culprit and not os.listdir()
    assert 1 / 3 < estimate.total / error(gaussian, **options) < 3


@pytest.mark.parametrize("cosine", [0.3, 0.6, 0.9])
def test_inflow(cosine):
    frame = run(inflow, cosine=cosine)
    assert np.abs(frame.energy - inflow.reference(frame)).mean() < 0.015


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_bilateral(degree):
    frame = run(bilateral, degree=degree)
    assert frame.energy.max() < 1.055
    assert frame.error(bilateral.reference(frame)) < 0.025


def test_pn_overshoots_on_bilateral():
    assert run(bilateral, degree=3, closure="pn", num_cells=200).energy.max() > 1.15


def test_lattice():
    frame = run(lattice, num_cells=140)
    assert frame.energy.min() >= 0
    assert frame.ledger.radiation == pytest.approx(2.0802, rel=0.02)
    truth = lattice_truth()
    assert l1(coarsen(frame.energy), truth) < 0.01


def test_lattice_on_cells_that_straddle_its_squares():
    frame = run(lattice, num_cells=(31, 24), tfinal=0.1)
    assert frame.medium["sigma_a"].mean() * 49 == pytest.approx(110)
    assert frame.ledger.source == pytest.approx(0.1)


@pytest.mark.parametrize("t", [1, 3.16228, 10])
@pytest.mark.parametrize(
    ("application", "known", "limit"),
    [
        (su_olson, literature.SU_OLSON, 0.006),
        (su_olson_cv, literature.SU_OLSON_CV, 0.008),
    ],
)
def test_su_olson(application, known, limit, t):
    frame = run(application, tfinal=t)
    truth = application.reference(frame)
    assert frame.error(truth["E"]) < limit and frame.error(truth["e"], "e") < limit
    x, *columns = np.transpose(known[t])
    for field, column in zip("Ee", columns, strict=True):
        ours, exact = (
            np.interp(x, frame.centers[0], v) for v in (frame.field(field), truth[field])
        )
        assert l1(ours, column) < 0.015 and l1(exact, column) < 0.003


def test_reed():
    frame = run(reed)
    truth = reed.reference(frame)
    assert frame.error(truth) < 0.02
    medium = [frame.medium[name] for name in ("sigma_a", "sigma_s", "source")]
    tracks = hmpn.exact.monte_carlo(frame.edges, np.inf, *medium, sides=["mirror", 0]).energy
    assert l1(coarsen(truth, 10), coarsen(tracks, 10)) < 0.015


@pytest.mark.parametrize(("opacity", "heat_capacity", "t"), [(300, 1, 150), (3000, 0.05, 150)])
def test_marshak(opacity, heat_capacity, t):
    frame = run(marshak, opacity=opacity, heat_capacity=heat_capacity, tfinal=t)
    truth = marshak.reference(frame)["temperature"]
    assert frame.temperature.sum() == pytest.approx(truth.sum(), rel=0.05)
    assert abs((frame.temperature > 0.3).sum() - (truth > 0.3).sum()) <= 1


def test_line_source():
    frame = run(line_source)
    assert frame.energy.min() >= 0
    assert frame.error(line_source.reference(frame)) < 0.1


def test_plane_source_improves_with_the_degree():
    errors = [error(plane_source, degree=degree) for degree in (4, 8, 12)]
    assert errors[0] > 2 * errors[1] > 2 * errors[2] and errors[2] < 0.03


def test_hohlraum_is_symmetric_and_shields_its_capsule():
    frame = run(hohlraum, degree=3, num_cells=52, tfinal=1.5)
    assert frame.error(frame.energy[::-1, ::-1]) < 1e-6
    assert 0 <= frame.energy[26, 26] < 1e-4 * frame.energy.max()
    assert 0 < frame.ledger.sides["x_lower"] < np.pi * 1.2 * 1.5


def test_pulse_in_3d():
    frame = run(pulse_3d)
    assert frame.error(pulse_3d.reference(frame)) < 0.025
    assert frame.ledger.radiation == pytest.approx(frame.ledger.initial, rel=1e-12)


@pytest.mark.parametrize("problem", [2, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 3))])
@pytest.mark.parametrize("case", ["i", "ii"])
def test_the_true_values_of_kobayashi(problem, case):
    frame = run(
        kobayashi, problem=problem, scattering=case == "ii", degree=1, num_cells=6, tfinal=0
    )
    true = {tuple(point): E for _, point, E, _ in kobayashi.compare(frame)}
    for *point, E in literature.KOBAYASHI[problem, case]:
        assert true[tuple(point)] == pytest.approx(E, rel=5e-3)


def test_kobayashi_near_its_source():
    frame = run(kobayashi, problem=2, scattering=True, degree=3, tfinal=150)
    for _, _, true, found in kobayashi.compare(frame)[:2]:
        assert found == pytest.approx(true, rel=0.2)
