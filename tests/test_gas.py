"""Radiation hydrodynamics."""

import copy

import numpy as np
import pytest
from helpers import ROOT, box, controller, l1, rough_state, run, smooth_state, solve
from scipy.optimize import brentq
from waves import wave_errors

import hmpn_riemann as hmpn
from hmpn_riemann import Gas, Medium, Model, PerMass, exact
from hmpn_riemann.applications import advected_pulse, pushed_cloud, radiative_shock, sound_wave
from hmpn_riemann.scheme import threads

VACUUM, GAMMA = hmpn.Vacuum(), 5 / 3


def moving(model, T, velocity):
    """Radiation in equilibrium with a moving gas."""
    q = model.blackbody(T)
    for axis, v in enumerate(velocity):
        q[1 + axis] = 4 / 3 * v / model.c * q[0]
    return q


def totals(frame):
    """Apart from the ledger."""
    c, rho, v = frame.model.c, frame.density, frame.velocity
    energy = frame.field("e") + rho * (v**2).sum(axis=0) / 2 + frame.energy / c
    return np.array([each.sum() for each in (energy, *(rho * v + frame.flux / c**2))])


def stirred(shape, degree=2, closure="hmpn", boundary=None, tfinal=0.05, **options):
    """From thin cells to thick ones, with radiation and gas of like pressure."""
    model, domain = Model(degree, len(shape), closure, c=40), box(*shape)
    phases = [2 * np.pi * x for x in domain.grid.p_centers]
    rho, v = np.exp(np.sin(sum(phases))), [0.3 + np.cos(x + phases[-1]) for x in phases]
    medium = Medium(PerMass(lambda rho, T: 2 * rho**2 / T), PerMass(3), anisotropy=[1, 0.3])
    options = {"medium": medium, "gas": Gas(rho, v, 1, GAMMA, 1)} | options
    initial = 30 * smooth_state(model, *domain.grid.p_centers)
    return controller(model, domain, initial, tfinal, boundary, **options)


@pytest.mark.parametrize(
    "shape, degree, closure",
    [
        ((40,), 7, "hmpn"),
        ((14, 11), 3, "hmpn"),
        ((7, 6, 5), 2, "hmpn"),
        ((20, 9), 1, "hmpn"),
        ((9, 9), 2, "pn"),
        ((30,), 2, "mpn"),
    ],
)
def test_energy_and_momentum_are_conserved(shape, degree, closure):
    claw = stirred(shape, degree, closure)
    before = totals(claw.frame())
    claw.run()
    np.testing.assert_allclose(totals(claw.frame()), before, rtol=1e-12)
    assert abs(claw.ledger.imbalance) < 1e-13 and claw.ledger.kinetic > 0


@pytest.mark.parametrize("scheme", ["default", "implicit"])
def test_the_ledger_covers_open_sides_walls_sources_and_lights(scheme):
    sides = {"x_lower": hmpn.Inflow.blackbody(1), "x_upper": VACUUM}
    sides |= {"y_lower": hmpn.Reflective(), "y_upper": hmpn.Wall(0.5, 1)}
    gas = Gas(
        np.linspace(1, 9, 99).reshape(11, 9),
        [1, 0.5],
        1,
        1.4,
        1,
        {"x_lower": hmpn.GasInflow(2, [1.5, 0], 1)},
    )
    lights = [hmpn.Beam("x_upper", lambda t: 50 * t, (-1, -1))]
    medium = Medium(PerMass(5), 2, lambda t: 100 * t)
    claw = stirred(
        (11, 9), boundary=sides, tfinal=0.3, gas=gas, lights=lights, medium=medium, scheme=scheme
    )
    claw.solver.before_step = lambda solver, state: np.add(state.q[-2], 0.01, out=state.q[-2])
    claw.run()
    assert abs(claw.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("num_dim", [1, 2, 3])
@pytest.mark.parametrize("sigma", [0.5, 8, 1e4])
def test_a_moving_equilibrium_stays(num_dim, sigma):
    model, v = Model(3, num_dim, c=100), [3, -2, 1][:num_dim]
    q, medium = moving(model, 1, v), Medium(sigma, sigma / 2)
    frame = solve(model, box(*[4] * num_dim), q, 0.2, medium=medium, gas=Gas(1, v, 1, GAMMA, 1))
    np.testing.assert_allclose(frame.moments.T - q, 0, atol=1e-12 * q[0])
    np.testing.assert_allclose([frame.temperature.T, *(frame.velocity.T / v).T], 1, rtol=1e-12)


def test_transparent_gas_and_radiation_leave_each_other_alone():
    model, x = Model(3, 1, c=50), (np.arange(1200) + 0.5) / 1200
    gas, initial = (
        Gas(np.where(abs(x - 0.5) < 0.25, 1, 0.125), [0], 1, 1.4, 1),
        1e3 * rough_state(model, x.shape, 0),
    )
    both, dark = (solve(model, box(1200), q, 0.005, gas=gas) for q in (initial, 0 * initial))
    np.testing.assert_allclose(both.q[-3:], dark.q[-3:], atol=1e-13)
    initial = smooth_state(model, x) * (x < 0.5)
    light, alone = (solve(model, box(1200), initial, 0.005, gas=each) for each in (gas, None))
    assert light.error(alone.energy) < 1e-9 and np.ptp(both.velocity) > 1


def test_sod_s_tube_in_three_dimensions():
    model, domain = Model(1, 3, c=15), box(1, 1, 100)
    is_left = domain.grid.p_centers[2] < 0.5
    gas = Gas(np.where(is_left, 1, 0.125), [0, 0, 0], np.where(is_left, 1, 0.8), 1.4, 1)
    frame = solve(model, domain, model.isotropic(0), 0.2, hmpn.Reflective(), gas=gas)
    found = frame.density[0, 0, 58], frame.density[0, 0, 77], frame.velocity[2, 0, 0, 70]
    assert found == pytest.approx((0.42632, 0.26557, 0.92745), rel=3e-3)


def test_a_gas_too_heavy_to_move_is_a_material():
    model, domain = Model(3, 1, c=10), box(20)
    sides = {"x_lower": hmpn.Inflow.blackbody(1), "x_upper": VACUUM}
    sigma, q = np.where(domain.grid.x.centers > 0.5, 500, 0.1), model.isotropic(0)
    gas = Gas(1e12, [0], 0.01, GAMMA, 2e-12)
    heavy = solve(model, domain, q, 2, sides, medium=Medium(sigma), gas=gas)
    fixed = solve(
        model, domain, q, 2, sides, medium=Medium(sigma, 0, 0, hmpn.Material.power_law(3, 1), 0.01)
    )
    assert heavy.error(fixed.temperature, "temperature") < 1e-4


@pytest.mark.parametrize("num_dim", [1, 2])
@pytest.mark.parametrize("depth", [10, 1e4])
def test_trapped_radiation_rides_with_the_gas(num_dim, depth):
    model, domain, v = Model(2, num_dim, c=40, a=1e-6), box(*[40] * num_dim), [1, 0.5][:num_dim]
    phase = 2 * np.pi * sum(domain.grid.p_centers)
    q = moving(model, (1 + 0.1 * np.sin(phase)) ** 0.25, v)
    frame = solve(model, domain, q, 0.3, medium=Medium(0, 40 * depth), gas=Gas(1, v, 1, GAMMA, 1))
    before, after = ((E * np.exp(-1j * phase)).sum() for E in (q[0], frame.energy))
    assert np.angle(before / after) == pytest.approx(2 * np.pi * sum(v) * 0.3, rel=1e-3)


@pytest.mark.parametrize("depth", [1, 3, 1e4])
def test_the_force_of_diffusing_radiation(depth):
    model, x, k = Model(3, 1, c=100), (np.arange(64) + 0.5) / 64, 2 * np.pi
    rate, q = 100 * k**2 / (3 * 64 * depth), model.isotropic(1 + 0.1 * np.sin(k * x))
    q[1], t = -0.1 * k * np.cos(k * x) / (3 * 64 * depth), min(0.3 / rate, 0.1)
    frame = solve(
        model, box(64), q, t, medium=Medium(0, 64 * depth), gas=Gas(1e6, [0], 1e-12, GAMMA, 1)
    )
    assert (
        l1(1e6 * frame.velocity[0], 0.1 * k * np.cos(k * x) / 300 * np.expm1(-rate * t) / rate)
        < 0.003
    )


@pytest.mark.parametrize("scheme", ["default", "implicit"])
@pytest.mark.parametrize("depth", [1, 1e4])
@pytest.mark.parametrize("beam, albedo, pressure", [(1, 0, 1), (0, 0, 1 / 6), (0, 1, 1 / 3)])
def test_the_force_on_a_wall(beam, albedo, pressure, depth, scheme):
    model, x = Model(4, 1, c=10, a=1e-20), (np.arange(100) + 0.5) / 100
    sigma = np.where(x > 0.1, 100 * depth, 1e-12) * np.exp((x - 0.1) * 6 * albedo)
    options = {"medium": Medium(sigma * (1 - albedo), sigma * albedo), "scheme": scheme}
    options |= {
        "gas": Gas(1e8, [0], 1e-9, 1 + 1e-12, 1e-12),
        "lights": [hmpn.Beam("x_lower", 1, [1])] * beam,
    }
    sides = {"x_lower": hmpn.Inflow.isotropic(1 - beam), "x_upper": VACUUM}
    claw, momenta = controller(model, box(100), model.isotropic(0), 1, sides, **options), []
    for t in (2, 3):
        claw.solver.evolve_to_time(claw.solution, t)
        momenta.append(claw.solution.q[-2] / 10)
    force = momenta[1] - momenta[0]
    assert (
        force[10:].sum() == pytest.approx(pressure, rel=0.015) and np.abs(force[:10]).sum() < 0.005
    )


def test_a_point_source_pushes_outward():
    model, domain = Model(1, 3, c=10, a=1e-20), box(*[12] * 3)
    options = {
        "gas": Gas(1e8, [0, 0, 0], 1e-9, 1 + 1e-12, 1e-12),
        "lights": [hmpn.PointSource([0.5] * 3, 1)],
    }
    frame = solve(model, domain, model.isotropic(0), 1, VACUUM, medium=Medium(1), **options)
    away = np.array(frame.centers) - 0.5
    outward = (frame.velocity * away / np.linalg.norm(away, axis=0)).sum(axis=0) * frame.density
    assert outward.mean() == pytest.approx(frame.ledger.absorbed / 10, rel=0.01)
    assert abs(frame.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("a, opacity", [(0.01, 0.01), (1, 1), (1, 100), (10, 0.1), (10, 10)])
def test_sound_waves(a, opacity):
    found, true = sound_wave.frequencies(run(sound_wave, a=a, opacity=opacity))
    assert found.real == pytest.approx(true.real, rel=0.003) and found.imag == pytest.approx(
        true.imag, rel=0.08
    )


def test_a_sample_of_the_random_waves():
    errors = np.max([wave_errors(seed, 48) for seed in range(2001, 2005)], axis=0)
    assert (errors < [0.01, 0.01, 1e-12]).all()


def test_the_exact_shocks_have_their_published_jumps_and_spikes():
    # R. B. Lowrie and J. D. Edwards (2008).
    assert exact.shock_jump(5, 1e-4)[[0, 2]] == pytest.approx([3.598, 8.557], rel=2e-4)
    assert exact.steady_shock(3, 1e-4, 3e6**0.5, count=150)[1][2].max() == pytest.approx(
        4.262, rel=1e-3
    )


def test_a_radiative_shock_on_a_coarse_grid():
    frame = run(radiative_shock, num_cells=64, mach=2, tfinal=0.012)
    assert max(frame.error(x, name) for name, x in radiative_shock.reference(frame).items()) < 0.005


@pytest.mark.long
@pytest.mark.parametrize("mach", [2, 3, 5])
def test_the_radiative_shocks(mach):
    frame = run(radiative_shock, mach=mach)
    assert max(frame.error(x, name) for name, x in radiative_shock.reference(frame).items()) < 0.005


def test_a_short_run_of_the_pulse_on_a_coarse_grid():
    frame = run(advected_pulse, num_cells=128, tfinal=1e-5, speed=3e6)
    assert frame.error(advected_pulse.reference(frame)["temperature"], "temperature") < 1.5e-3


@pytest.mark.long
@pytest.mark.parametrize("speed, kappa, limit", [(1e6, 100, 1e-4), (3e7, 500, 2e-3)])
def test_the_moving_pulse_is_the_resting_one(speed, kappa, limit):
    resting, carried = (run(advected_pulse, speed=v, kappa=kappa) for v in (0, speed))
    assert (
        l1(np.roll(carried.temperature, -round(speed * carried.t / 4)), resting.temperature) < limit
    )
    assert resting.error(advected_pulse.reference(resting)["temperature"], "temperature") < 3e-4


def test_a_cloud_takes_up_the_momentum_of_the_beam():
    claw = pushed_cloud.setup(2, (48, 24), 0.1, kappa=0.1, outdir=None, num_output_times=1)
    claw.run()
    own, caught = pushed_cloud.momenta(claw.frame())
    assert own == pytest.approx(caught, rel=0.03)
    assert abs(claw.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("depth", [0.3, 1e3])
def test_noise_does_not_grow_where_the_radiation_s_pressure_dominates(depth):
    model, T = Model(2, 2, c=3e3, a=3e4), 1 + 0.01 * np.random.default_rng(0).random((16, 16))
    frame = solve(
        model,
        box(16, 16),
        model.blackbody(T),
        0.03,
        medium=Medium(PerMass(16 * depth)),
        gas=Gas(1, [0, 0], T, GAMMA, 1),
    )
    assert np.abs(frame.velocity).max() < 0.2 and np.ptp(frame.density) < 0.03


def test_an_opaque_shock_with_dominant_radiation_hardly_overshoots():
    a, speed = 1e3, 100

    def heat(v):
        return brentq(lambda T: speed * (v + T / v - speed) - 1 + a * (T**4 - 1) / 3, 0, 1e3)

    def power(v, T):
        return speed * (v**2 / 2 + 2.5 * T) + 4 / 3 * a * T**4 * v

    v = brentq(lambda v: power(v, heat(v)) - power(speed, 1), 5, 50)
    model, states = (
        Model(1, 1, c=30 * speed, a=a),
        np.array([[1, speed, 1], [speed / v, v, heat(v)]]),
    )
    rho, u, T = states[np.arange(40) // 20].T
    gas = Gas(rho, [u], T, GAMMA, 1, {"x_lower": hmpn.GasInflow(1, speed, 1)})
    frame = solve(
        model,
        box(40),
        moving(model, T, [u]),
        0.01,
        hmpn.Infinite(),
        medium=Medium(PerMass(4e3)),
        gas=gas,
    )
    assert frame.energy.max() == pytest.approx(model.blackbody(T[-1])[0], rel=0.06)
    assert abs((frame.density > 3).sum() - 20) <= 2


def test_an_opaque_slab_drifts_through_its_own_radiation():
    model, rho = Model(3, 1, c=100, a=1e-3), np.where(abs(np.arange(64) - 32) < 13, 1, 0.01)
    medium, gas = Medium(PerMass(lambda rho, T: 6e4 * rho**3)), Gas(rho, [1], 1, GAMMA, 1e-6)
    frame = solve(model, box(64), moving(model, 1, [1]), 0.3, medium=medium, gas=gas)
    assert (
        np.abs(frame.energy / 0.1 - 1).max() < 0.08 and np.abs(frame.temperature - 1).max() < 0.02
    )


def test_a_table_follows_the_density():
    axis = np.geomspace(0.01, 100, 5)
    kappa = np.array([2 * np.outer(axis**2, 1 / axis)] * 3)
    table = hmpn.OpacityTable(axis, axis, [0, 1, 3, np.inf], kappa, kappa)
    fields = table, PerMass(lambda rho, T: 2 * rho**2 / T)
    runs = [stirred((30,), medium=Medium(each)) for each in fields]
    for claw in runs:
        claw.run()
    np.testing.assert_allclose(runs[0].solution.q, runs[1].solution.q, atol=1e-4)


def saved_flow(tfinal, outdir="out", **options):
    claw = stirred((8, 6), tfinal=tfinal, **options)
    claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, round(tfinal / 0.1)
    return claw


def test_restarts_threads_copies_gauges_and_paraview(monkeypatch):
    whole = saved_flow(0.2, "whole")
    whole.solution.state.grid.add_gauges([(0.3, 0.3)])
    twin = copy.deepcopy(whole)
    whole.run()
    saved_flow(0.1).run()
    monkeypatch.setattr(threads, "LEAST_SHARE", 20)
    (rest := saved_flow(0.2, threads=3)).resume()
    twin.outdir = "twin"
    for claw in rest, twin:
        claw.run()
        np.testing.assert_allclose(claw.solution.q, whole.solution.q, rtol=1e-9, atol=1e-11)
        assert abs(claw.ledger.imbalance) < 1e-13
    frame = hmpn.load_frame("whole")
    assert np.loadtxt("whole/_gauges/gauge0.3_0.3.txt")[-1, -4] == frame.density[2, 1]
    assert b"velocity" in hmpn.write_vtk("whole").with_name("claw0002.vti").read_bytes()
    stored = hmpn.load_frame(ROOT / "tests" / "format_4", prefix="gas")
    assert l1(stored.velocity, hmpn.load_frame("whole", 1).velocity) < 0.05


def test_cold_gas_that_is_heated_suddenly_retries_its_step():
    model, sides = (
        Model(2, 1, c=100, a=1e-3),
        {"x_lower": hmpn.Inflow.isotropic(10), "x_upper": VACUUM},
    )
    runs = [
        controller(
            model,
            box(30),
            model.isotropic(0),
            0.2,
            sides,
            medium=Medium(PerMass(5)),
            gas=Gas(1, [0], 1e-8, GAMMA, 1),
        )
        for _ in range(2)
    ]
    runs[1].solver.dt_max = 2e-3
    assert [claw.run()["gas_retries"] > 0 for claw in runs] == [True, False]
    assert l1(*(claw.frame().density for claw in runs)) < 0.005


def test_a_near_vacuum_takes_the_robust_solver():
    model, x = Model(1, 2, c=500), box(50, 2).grid.p_centers[0]
    claw = controller(
        model,
        box(50, 2),
        model.isotropic(0),
        0.005,
        hmpn.Infinite(),
        gas=Gas(1, [20 * np.sign(x - 0.5), x], 1, GAMMA, 1),
    )
    assert claw.run()["robust_steps"] > 0 and 0 < claw.frame().density.min() < 0.05
    assert abs(claw.ledger.imbalance) < 1e-13


def test_a_step_that_fails_names_its_cell_and_keeps_the_state():
    claw = stirred((10,))
    claw.solver.scheme._euler = lambda rows, *_: rows[..., 2:-2] * (1 - 2 * (np.arange(12) == 4))
    before = claw.solution.q.copy()
    with pytest.raises(hmpn.InputError, match="density is not positive in cell 3"):
        claw.run()
    assert (claw.solution.q == before).all() and claw.solution.t == 0
    assert abs(claw.ledger.imbalance) < 1e-15


GOOD = {"density": 1, "velocity": [0], "temperature": 1, "gamma": 1.4, "gas_constant": 1}


@pytest.mark.parametrize(
    "changes, model, message",
    [
        ({"density": [1, 1, 0, 1]}, {}, "density must be positive: it is 0 in cell 2"),
        ({"temperature": -1}, {}, "temperature must be positive"),
        ({"velocity": [0, 0]}, {}, "one entry for each"),
        ({"velocity": [np.nan]}, {}, "finite"),
        ({"gamma": 1}, {}, "gamma must be above 1"),
        ({"boundary": hmpn.Periodic()}, {}, "both be periodic"),
        ({"boundary": {"left": VACUUM}}, {}, "unknown side"),
        ({}, {"reduced_c": 0.5}, "with reduced_c"),
        ({}, {"geometry": "spherical"}, "with geometry"),
        ({}, {"groups": hmpn.Groups([0, 1, 2])}, "with groups"),
    ],
)
def test_a_bad_gas_is_refused(changes, model, message):
    model = Model(1, 1, **model)
    with pytest.raises(hmpn.InputError, match=message):
        controller(model, box(4), model.isotropic(0), 1, VACUUM, gas=Gas(**GOOD | changes))


def test_other_misuses_and_a_fast_gas():
    model, q = Model(1, 1, c=100), [0, 0]
    with pytest.raises(hmpn.InputError, match="needs gas="):
        controller(model, box(4), q, 1, medium=Medium(PerMass(1)))
    with pytest.raises(hmpn.InputError, match="needs a gas or table.at_density"):
        table = hmpn.OpacityTable([1], [1], [0, 1], [[[1]]], [[[1]]])
        controller(model, box(4), q, 1, medium=Medium(table))
    with pytest.raises(hmpn.InputError, match="with a graded grid"):
        controller(model, hmpn.graded_domain([0, 1, 3]), q, 1, gas=Gas(**GOOD))
    with pytest.raises(hmpn.InputError, match="with a gas"):
        controller(model, box(4), q, 1, gas=Gas(**GOOD)).run_to_steady()
    with pytest.warns(hmpn.InputWarning, match="speed of 0.2 c"):
        solve(model, box(4), q, 0.01, gas=Gas(**GOOD | {"velocity": [20]}))


@pytest.mark.parametrize("has_star", [False, True])
def test_lights_across_a_periodic_side_with_a_surface_on_it(has_star):
    model, domain = Model(2, 3, c=10), box(4, 8, 3)
    sides = {
        f"{x}_{end}": VACUUM if x == "x" else hmpn.Periodic()
        for x in "xyz"
        for end in ("lower", "upper")
    }
    light = hmpn.PointSource([0.4, 0.8, 0.5], 1) if has_star else hmpn.Beam("x_lower", 1, (1, 2, 0))
    medium = Medium(0.1, np.where(domain.grid.p_centers[1] < 0.3, 8.0, 0.0))
    frame = solve(
        model,
        domain,
        model.isotropic(0),
        0.3,
        sides,
        medium=medium,
        lights=[light],
        gas=Gas(9, [0] * 3, 0.01, GAMMA, 1),
    )
    assert abs(frame.ledger.imbalance) < 1e-13
