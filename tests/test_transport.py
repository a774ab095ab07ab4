"""Facts of physics that the compiled scheme must keep."""

from functools import partial

import numpy as np
import pytest
from helpers import (
    TWO_PI,
    assert_physical,
    box,
    controller,
    l1,
    rough_state,
    self_convergence,
    smooth_state,
    solve,
)
from hypothesis import given
from hypothesis import strategies as st

import hmpn_riemann as hmpn
from hmpn_riemann import exact

SCATTERER = hmpn.Medium(sigma_s=1.0)


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize(
    ("degree", "num_dim", "n"), [(1, 2, 32), (4, 2, 32), (2, 1, 50), (2, 1, 800)]
)
def test_second_order_on_smooth_data(closure, degree, num_dim, n):
    model = hmpn.Model(degree, num_dim, closure)
    start = partial(smooth_state, model)

    def energy(n):
        return solve(model, box(*[n] * num_dim), start, 0.2, medium=SCATTERER, damping=0).energy

    assert self_convergence(energy, n) > 1.8


def test_first_order_when_asked():
    model = hmpn.Model(3, 1)
    start = partial(smooth_state, model)
    order = self_convergence(lambda n: solve(model, box(n), start, 0.2, order=1).energy, 100)
    assert 0.9 < order < 1.1


@pytest.mark.parametrize("degree", [1, 2, 4])
@pytest.mark.parametrize("direction", [(1, 0), (0.6, 0.8), (-0.95, 0.2)])
def test_second_order_on_a_smooth_beam(degree, direction):
    def profile(x, y):
        return np.exp(-(np.sin(np.pi * x) ** 2 + np.sin(np.pi * y) ** 2) / 0.15)

    model, errors = hmpn.Model(degree, 2), []
    for n in (48, 96):
        frame = solve(model, box(n, n), lambda x, y: model.beam(profile(x, y), direction), 0.25)
        errors.append(frame.error(exact.free_streaming(profile, frame.centers, 0.25, direction)))
    assert np.log2(errors[0] / errors[1]) > 1.8


def test_a_skew_beam_moves_at_c_in_3d():
    model, direction = hmpn.Model(2, 3, c=2.0), np.array([2, -1, 2]) / 3

    def start(*x):
        return model.beam(np.exp(-sum(z**2 for z in x) / 0.03), direction)

    frame = solve(model, box(32, 32, 32, lower=-1), start, 0.15)
    centroid = [np.average(x, weights=frame.energy) for x in frame.centers]
    np.testing.assert_allclose(centroid, 0.3 * direction, atol=1e-3)


@given(
    st.sampled_from([(40,), (12, 9), (5, 6, 4)]),
    st.integers(1, 6),
    st.sampled_from([hmpn.Periodic(), hmpn.Reflective(), hmpn.Vacuum()]),
    st.integers(1, 2),
    st.integers(0, 10**6),
)
def test_any_physical_start_stays_physical(shape, degree, boundary, order, seed):
    model = hmpn.Model(degree, len(shape))
    claw = controller(model, box(*shape), rough_state(model, shape, seed), 1, boundary, order=order)
    for _ in range(12):
        claw.solver.evolve_to_time(claw.solution)
        assert_physical(claw.solution.q, len(shape))
    assert abs(claw.ledger.imbalance) < 1e-13
    if boundary != hmpn.Periodic():
        assert max(claw.ledger.sides.values()) <= 1e-15 * claw.ledger.initial


@pytest.mark.parametrize("degree", [1, 2, 4, 12])
@pytest.mark.parametrize("second", [(-1, 0), (0, 1)])
def test_beams_that_meet_in_a_vacuum(degree, second):
    model, domain = hmpn.Model(degree, 2), box(32, 32)
    place = ([0.625, 0.375], [0.875, 0.625]) if second[0] else ([0.375, 0.125], [0.625, 0.375])
    start = model.beam(hmpn.box_fraction(domain, [0.125, 0.375], [0.375, 0.625]), (1, 0))
    start += model.beam(hmpn.box_fraction(domain, *place), second)
    frame = solve(model, domain, start, 0.6)
    assert_physical(frame.q, 2)
    assert frame.energy.sum() == pytest.approx(start[0].sum(), rel=1e-13)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_there_is_no_floor_or_unit_of_energy(scale):
    model = hmpn.Model(3, 1)
    start = smooth_state(model, np.linspace(0, 1, 60)) * (np.arange(60) < 30)
    plain, scaled = (solve(model, box(60), s * start, 0.1).energy / s for s in (1, scale))
    np.testing.assert_allclose(scaled, plain, atol=1e-9)
    assert not plain[43:47].any()


def test_only_c_t_matters():
    def energy(c):
        model = hmpn.Model(3, 2, c=c)
        return solve(
            model, box(24, 16), partial(smooth_state, model), 0.3 / c, medium=SCATTERER
        ).energy

    np.testing.assert_allclose(energy(3e10), energy(1.0), rtol=1e-12)


def test_cells_that_are_not_square():
    model = hmpn.Model(6, 2)

    def pulse(x, y):
        return np.exp(-(x**2 + y**2) / 0.05)

    domain = box(96, 48, lower=-1)
    frame = solve(model, domain, lambda x, y: model.isotropic(pulse(x, y)), 0.4, medium=SCATTERER)
    assert frame.error(exact.scattering_pulse(pulse(*frame.centers), [2, 2], 0.4, 1)) < 0.005


def along(num_dim, axis, closure, width):
    """A problem with a jump, a beam, an absorber and open ends, that varies along one axis."""
    model, shape, upper = hmpn.Model(4, num_dim, closure), [width] * num_dim, [1.0] * num_dim
    shape[axis] = 128
    domain, name, normal = box(*shape, upper=upper), "xyz"[axis], np.eye(num_dim)[axis]
    s = domain.grid.p_centers[axis]
    sides = {f"{d}_{end}": hmpn.Periodic() for d in "xyz"[:num_dim] for end in ("lower", "upper")}
    sides |= {f"{name}_lower": hmpn.Inflow.isotropic(0.5), f"{name}_upper": hmpn.Reflective()}
    start = model.isotropic(0.2 + (s > 0.6)) + model.beam(np.exp(-50 * (s - 0.3) ** 2), normal)
    frame = solve(model, domain, start, 0.3, sides, medium=hmpn.Medium(s, 2.0, s**2))
    return np.moveaxis(frame.energy, axis, -1)


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize(
    ("num_dim", "axis", "width"), [(2, 1, 4), (2, 0, 1), (3, 0, 2), (3, 1, 2), (3, 2, 2)]
)
def test_no_axis_is_special(closure, num_dim, axis, width):
    assert np.abs(along(num_dim, axis, closure, width) - along(2, 0, closure, 4)[0]).max() < 1e-10


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
def test_a_slab_is_a_plane_that_does_not_vary(closure):
    assert np.abs(along(1, 0, closure, 0) - along(2, 0, closure, 4)[0]).max() < 1e-10


@pytest.mark.parametrize("still", [0, 1, 2])
def test_a_plane_is_a_cube_that_does_not_vary(still):
    plane, cube, shape = hmpn.Model(3, 2), hmpn.Model(3, 3), np.insert([20, 16], still, 3)

    def start(model, x, y, direction):
        return model.isotropic(1 + (x > 0.5) * y) + model.beam(np.sin(TWO_PI * y) ** 2, direction)

    def lifted(*x):
        return start(cube, *x[:still], *x[still + 1 :], np.insert([0.6, 0.8], still, 0))

    flat = solve(plane, box(20, 16), lambda x, y: start(plane, x, y, (0.6, 0.8)), 0.3).energy
    found = np.moveaxis(solve(cube, box(*shape), lifted, 0.3).energy, still, 0)
    assert np.abs(found - flat).max() < 1e-10


def test_an_expansion_through_a_sonic_point_has_no_shock():
    model = hmpn.Model(1, 1)

    def steepest(n):
        frame = solve(model, box(n), lambda x: model.isotropic(np.where(x < 0.5, 1, 1e-6)), 0.2)
        return np.abs(np.diff(frame.energy[int(0.45 * n) : int(0.55 * n)])).max()

    assert steepest(800) < 0.6 * steepest(400)


@pytest.mark.parametrize(("degree", "closure"), [(1, "hmpn"), (3, "hmpn"), (2, "mpn"), (3, "pn")])
def test_the_scheme_of_the_paper_converges_to_the_kernel(degree, closure):
    model = hmpn.Model(degree, 1, closure)

    def energy(n, **options):
        start = partial(smooth_state, model)
        return solve(model, box(n), start, 0.3, medium=SCATTERER, damping=0, **options).energy

    gaps = [l1(energy(n, scheme="paper"), energy(n)) for n in (100, 400)]
    assert gaps[1] < 0.28 * gaps[0] and gaps[1] < 3e-3


def test_the_scheme_of_the_paper_in_2d():
    model = hmpn.Model(2, 2)

    def energy(n, **options):
        return solve(
            model, box(n, n), partial(smooth_state, model), 0.2, damping=0, **options
        ).energy

    gaps = [l1(energy(n, scheme="paper"), energy(n)) for n in (16, 48)]
    assert gaps[1] < 0.4 * gaps[0]


@pytest.mark.long
def test_the_scheme_of_the_paper_with_open_sides_and_a_medium():
    model, medium = hmpn.Model(3, 2), hmpn.Medium(0.5, 1.0, 0.2, temperature=0.8)
    sides = dict.fromkeys(["x_lower", "x_upper"], hmpn.Periodic())
    sides |= {"y_lower": hmpn.Vacuum(), "y_upper": hmpn.Inflow.isotropic(3.0)}
    paper, kernel = (
        solve(
            model,
            box(1, 450),
            model.isotropic(1),
            0.8,
            sides,
            medium=medium,
            scheme=scheme,
            damping=0,
        )
        for scheme in ("paper", "default")
    )
    assert paper.ledger.sides == pytest.approx(kernel.ledger.sides, rel=0.005, abs=1e-12)
    assert paper.error(kernel.energy) < 0.01 and abs(paper.ledger.imbalance) < 1e-12


def test_the_scheme_of_the_paper_refuses_a_beam():
    model = hmpn.Model(2, 1)
    with pytest.raises(hmpn.InputError, match="away from a beam"):
        solve(model, box(10), model.beam(1, [1]), 0.1, scheme="paper")


@pytest.mark.parametrize("sigma", [0, 200])
def test_a_shifted_state_gives_the_shifted_answer_to_the_last_bit(sigma):
    """So no cell depends on where the kernel's blocks, or the ranks of a parallel run, end."""
    model, medium = hmpn.Model(4, 1), hmpn.Medium(sigma_s=sigma)
    start = smooth_state(model, np.arange(300) / 25) + 3 * rough_state(model, (300,), 0)
    one, two = (solve(model, box(300), np.roll(start, k, 1), 0.1, medium=medium).q for k in (0, 37))
    np.testing.assert_array_equal(np.roll(one, 37, 1), two)
