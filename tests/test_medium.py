"""Collisions, matter and thick cells."""

import numpy as np
import pytest
from helpers import assert_physical, box, controller, rough_state, solve
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hmpn_riemann as hmpn
from hmpn_riemann import exact

LINEAR = hmpn.Material.power_law(2.0, 1)


def test_absorption_emission_and_a_source_follow_their_equation():
    model = hmpn.Model(2, 1, c=2.0, a=3.0)
    medium = hmpn.Medium(sigma_a=1.5, sigma_s=4, source=0.7, temperature=0.5)
    frame = solve(model, box(4), model.isotropic(1), 0.4, medium=medium)
    final = 3 * 2 * 0.5**4 + 0.7 / 1.5
    np.testing.assert_allclose(
        frame.energy, final + (1 - final) * np.exp(-1.5 * 2 * 0.4), rtol=1e-13
    )
    assert frame.ledger.source == pytest.approx(0.7 * 0.4)
    assert frame.ledger.emitted == pytest.approx(1.5 * 3 * 2 * 0.5**4 * 0.4)


def test_a_source_that_depends_on_time():
    model, medium = hmpn.Model(2, 1), hmpn.Medium(source=lambda t: 2 * t)
    np.testing.assert_allclose(
        solve(model, box(7), model.isotropic(0), 0.9, medium=medium).energy, 0.81
    )


@pytest.mark.parametrize("moments", [None, hmpn.henyey_greenstein(0.7), hmpn.rayleigh()])
@pytest.mark.parametrize("filter_strength", [0, 20])
def test_each_degree_decays_at_its_own_rate(moments, filter_strength):
    model, medium = hmpn.Model(4, 2), hmpn.Medium(0.3, 2.0, anisotropy=moments)
    start = model.isotropic(1) + model.beam(0.5, (1, 2))
    frame = solve(model, box(3, 3), start, 0.5, medium=medium, filter_strength=filter_strength)
    n, g = model.basis.degrees, np.pad([1.0] if moments is None else moments, (0, 4))
    rates = 0.3 + 2 * (1 - g[n]) + filter_strength * (n >= 2) * (n / 5) ** 4
    np.testing.assert_allclose(frame.q[:, 1, 1], start * np.exp(-0.5 * rates), atol=1e-13)


@pytest.mark.parametrize(("depth", "g"), [(1, 0), (3, 0), (10, 0), (100, 0), (30, 0.8), (10, -0.5)])
def test_thick_cells_diffuse_at_the_right_rate(depth, g):
    model, sigma, moments = hmpn.Model(3, 2), depth / 0.04, hmpn.henyey_greenstein(g)
    t = 0.03 * sigma * (1 - g)

    def pulse(x, y):
        return np.exp(-(x**2 + y**2) / 0.02)

    medium = hmpn.Medium(sigma_s=sigma, anisotropy=moments)
    frame = solve(
        model, box(50, 50, lower=-1), lambda *x: model.isotropic(pulse(*x)), t, medium=medium
    )
    truth = exact.scattering_pulse(pulse(*frame.centers), [2, 2], t, sigma, moments=moments)
    assert frame.error(truth) < 0.012
    assert (np.diff(frame.energy[25:40, 25]) < 0).all()


MATERIALS = {
    "power law": (hmpn.Material.power_law(0.5, 2), lambda T: 0.5 * T**2),
    "table": (
        hmpn.Material.from_table([0, 0.1, 1, 9], [0, 0.005, 0.5, 40.5]),
        lambda T: 0.5 * T**2,
    ),
    "function": (hmpn.Material.from_function(lambda T: T + T**3), lambda T: T + T**3),
}


@pytest.mark.parametrize("name", MATERIALS)
def test_matter_relaxes_as_its_equation_says(name):
    (material, energy), model = MATERIALS[name], hmpn.Model(1, 1, c=2.0, a=0.5)

    def rates(t, y):
        T = brentq(lambda T: energy(T) - y[1], 0, 10)
        gain = (1 + T) * (y[0] - T**4)
        return [-2 * gain, gain]

    truth = solve_ivp(rates, (0, 0.3), [3, energy(0.4)], rtol=1e-10).y[:, -1]
    medium = hmpn.Medium(sigma_a=lambda T: 1 + T, material=material, temperature=0.4)
    frame = solve(model, box(400), model.isotropic(3), 0.3, medium=medium)
    np.testing.assert_allclose(frame.q[[0, -1], 0], truth, rtol=1e-3)
    assert energy(frame.temperature[0]) == pytest.approx(frame.q[-1, 0], rel=1e-7)


def test_materials_that_differ_from_cell_to_cell_keep_an_equilibrium():
    model, index = hmpn.Model(3, 1, a=2.0), np.arange(30) % 3
    material = hmpn.Material.by_cell([each for each, _ in MATERIALS.values()], index)
    medium = hmpn.Medium(10.0 ** np.arange(-15, 15), material=material, temperature=1.5)
    frame = solve(model, box(30), model.isotropic(2 * 1.5**4), 1, medium=medium)
    np.testing.assert_allclose(frame.temperature, 1.5, rtol=1e-12)
    np.testing.assert_allclose(frame.q[-1], np.where(index < 2, 1.125, 4.875), rtol=1e-7)


@given(
    st.sampled_from([(1.0, 1.0, 1.0), (2.998e10, 7.566e-15, 1e7)]),
    st.sampled_from([0.5, 1, 4, 6]),
    st.integers(0, 10**6),
)
def test_any_stiffness_conserves_energy(units, exponent, seed):
    (c, a, hot), rng, shape = units, np.random.default_rng(seed), (10, 8)
    model = hmpn.Model(3, 2, c=c, a=a)
    sigma, T = (
        10 ** rng.uniform(*span, shape) * (rng.random(shape) < 0.7) for span in [(-8, 11), (-6, 0)]
    )
    material = hmpn.Material.power_law(
        a * hot ** (4 - exponent) * 10 ** rng.uniform(-3, 3), exponent
    )
    medium = hmpn.Medium(sigma, sigma[::-1], material=material, temperature=hot * T)
    start = a * c * hot**4 * rough_state(model, shape, seed)
    claw = controller(model, box(*shape), start, 1 / c, hmpn.Reflective(), medium=medium)
    before = (claw.solution.q[0] / c + claw.solution.q[-1]).sum()
    for _ in range(10):
        claw.solver.evolve_to_time(claw.solution)
        assert_physical(claw.solution.q, 2)
        assert claw.solution.q[-1].min() >= 0
    assert (claw.solution.q[0] / c + claw.solution.q[-1]).sum() == pytest.approx(before, rel=1e-13)


def test_a_stiff_step_lands_on_the_equilibrium():
    model, medium = hmpn.Model(1, 1), hmpn.Medium(1e10, material=LINEAR, temperature=3.0)
    frame = solve(model, box(3), model.isotropic(0), 0.01, medium=medium)
    np.testing.assert_allclose(
        frame.temperature, brentq(lambda T: 2 * T + T**4 - 6, 0, 3), rtol=1e-12
    )


@pytest.mark.parametrize("material", [None, LINEAR])
def test_the_ledger_balances_with_everything_at_once(material):
    model, domain = hmpn.Model(3, 2, c=2.0), box(20, 15)
    x, y = domain.grid.p_centers
    medium = hmpn.Medium(lambda T: 5 * x / (1 + T), 30 * y, lambda t: x * t, material, y)
    sides = {"x_lower": hmpn.Inflow.beam(lambda t: 1 + t, (1, 1)), "x_upper": hmpn.Vacuum()}
    sides |= {"y_lower": hmpn.Infinite(), "y_upper": hmpn.Reflective()}
    frame = solve(model, domain, model.isotropic(x), 0.5, sides, medium=medium)
    assert abs(frame.ledger.imbalance) < 1e-13
    assert frame.ledger.radiation == pytest.approx(frame.energy.mean() / 2)
    assert frame.ledger.sides["x_upper"] < 0 < frame.ledger.sides["x_lower"]
    assert abs(frame.ledger.sides["y_upper"]) < 1e-15


@pytest.mark.parametrize("depth", [0.3, 3, 1e3])
def test_an_absorber_holds_the_light_that_it_is_absorbing(depth):
    model, sides = hmpn.Model(3, 1), {"x_lower": hmpn.Inflow.beam(1, [1]), "x_upper": hmpn.Vacuum()}
    frame = solve(
        model, box(40, upper=40), model.isotropic(0), 60, sides, medium=hmpn.Medium(depth)
    )
    assert frame.energy.sum() == pytest.approx(1 / depth, rel=1e-3)
