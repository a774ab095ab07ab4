"""Walls, vacuums and inflows."""

import numpy as np
import pytest
from helpers import box, solve

import hmpn_riemann as hmpn


def slab_sides(lower):
    return {"x_lower": lower, "x_upper": hmpn.Vacuum()}


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize(("num_dim", "axis"), [(1, 0), (2, 0), (2, 1), (3, 2)])
def test_a_wall_equals_the_mirrored_problem(closure, num_dim, axis):
    model, flip = hmpn.Model(3, num_dim, closure), np.where(np.arange(num_dim) == axis, -1, 1)
    direction = -np.array([0.6, 0.5, 0.4][:num_dim])

    def start(*x):
        blob = np.exp(-8 * sum((np.abs(z) if d == axis else z - 0.2) ** 2 for d, z in enumerate(x)))
        above = x[axis] > 0
        beams = model.beam(blob * above, direction) + model.beam(blob * ~above, flip * direction)
        return beams + model.isotropic(0.1 + 0 * blob)

    sides = {f"{d}_{end}": hmpn.Vacuum() for d in "xyz"[:num_dim] for end in ("lower", "upper")}
    medium, shape = hmpn.Medium(0.5, 3.0), np.where(flip < 0, 24, 12)
    whole = solve(model, box(*shape, lower=np.minimum(flip, 0)), start, 0.5, sides, medium=medium)
    sides[f"{'xyz'[axis]}_lower"] = hmpn.Reflective()
    half = solve(model, box(*[12] * num_dim), start, 0.5, sides, medium=medium)
    np.testing.assert_allclose(half.q, np.take(whole.q, range(12, 24), axis=1 + axis), atol=1e-11)


@pytest.mark.parametrize("degree", [2, 4, 8])
def test_an_isotropic_inflow_brings_a_quarter_of_c_e(degree):
    model, sides = hmpn.Model(degree, 1, c=3.0), slab_sides(hmpn.Inflow.isotropic(2))
    # In a vacuum the damped model sends a little back, as the manual's limits say.
    for damping, limit in [(0, 0.01), (1, 0.07 if degree == 2 else 0.02)]:
        frame = solve(model, box(200), model.isotropic(0), 0.2, sides, damping=damping)
        assert frame.ledger.radiation == pytest.approx(2 / 4 * 0.2, rel=limit)


def test_an_inflow_that_depends_on_time():
    model, sides = hmpn.Model(4, 1), slab_sides(hmpn.Inflow.beam(lambda t: 3 * t**2, [1]))
    frame = solve(model, box(200), model.isotropic(0), 0.5, sides)
    assert frame.ledger.radiation == pytest.approx(0.5**3, rel=1e-4)
    assert frame.error(3 * np.maximum(0.5 - frame.centers[0], 0) ** 2) < 0.01


@pytest.mark.parametrize("degree", [1, 2, 4, 8])
def test_a_beam_in_an_absorber_decays_exponentially(degree):
    model, sides = hmpn.Model(degree, 1), slab_sides(hmpn.Inflow.beam(1, [1]))
    frame = solve(model, box(200), model.isotropic(0), 2, sides, medium=hmpn.Medium(sigma_a=3))
    assert frame.error(np.exp(-3 * frame.centers[0])) < 0.003


def test_a_beam_through_part_of_an_upper_side():
    model, domain = hmpn.Model(3, 2), box(80, 80)
    window = 1.0 * (np.abs(domain.grid.x.centers - 0.3) < 0.1)
    sides = dict.fromkeys(["x_lower", "x_upper", "y_lower"], hmpn.Vacuum())
    sides["y_upper"] = hmpn.Inflow.beam(window, (3, -4))
    frame = solve(model, domain, model.isotropic(0), 0.5, sides)
    assert frame.ledger.sides["y_upper"] == pytest.approx(0.2 * 0.8 * 0.5, rel=1e-4)
    centroid = [np.average(x, weights=frame.energy) for x in frame.centers]
    np.testing.assert_allclose(centroid, [0.3 + 0.15, 1 - 0.2], atol=0.003)


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize("boundary", [hmpn.Inflow.isotropic(2), hmpn.Infinite(), hmpn.Reflective()])
def test_a_uniform_field_stays(closure, boundary):
    model = hmpn.Model(3, 3, closure)
    frame = solve(model, box(5, 4, 6), model.isotropic(2), 0.5, boundary)
    np.testing.assert_allclose(frame.energy, 2, rtol=1e-12)


def test_a_beam_leaves_without_an_echo():
    model = hmpn.Model(4, 2)

    def start(x, y):
        return model.beam(np.exp(-80 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)), (1, 0.5))

    ledger = solve(model, box(48, 48), start, 1.5, hmpn.Vacuum()).ledger
    assert ledger.radiation < 1e-4 * ledger.initial
