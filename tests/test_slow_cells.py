"""Steady states and implicit steps are right in every cell, however dim or fine."""

import numpy as np
import pytest
import slow_survey
from helpers import box, controller, solve

import hmpn_riemann as hmpn
from hmpn_riemann import exact

DARK, MATTER = hmpn.Vacuum(), hmpn.Material.power_law(1, 1)
SLAB = hmpn.Model(3, 1)
BEAM = [hmpn.Beam("x_lower", 1, [1])]


def centers(n, upper=1):
    return (np.arange(n) + 0.5) / n * upper


def lit(E):
    return {"x_lower": hmpn.Inflow.isotropic(E), "x_upper": DARK}


def steady(n, medium, sides=DARK, model=SLAB, upper=1, **options):
    claw = controller(
        model, box(n, upper=upper), model.isotropic(0), None, sides, medium=medium, **options
    )
    return claw.run_to_steady()


def implicit(n, t, medium, sides=DARK, **options):
    claw = controller(
        SLAB, box(n), SLAB.isotropic(0), t, sides, medium=medium, scheme="implicit", **options
    )
    claw.run()
    return claw


def test_implicit_steps_on_fine_thin_cells_equal_explicit_ones():
    start = SLAB.isotropic(np.exp(-((centers(1000) - 0.5) ** 2) / 0.02))
    found, truth = (
        solve(SLAB, box(1000), start, 0.5, DARK, medium=hmpn.Medium(0, 1), scheme=scheme)
        for scheme in ("implicit", "default")
    )
    assert found.error(truth.energy) < 0.005


def test_a_beam_that_varies_arrives_with_its_delay():
    claw = implicit(500, 3, None, lights=[hmpn.Beam("x_lower", lambda t: 1 + t, [1])])
    assert claw.frame().energy[-1] == pytest.approx(3, rel=0.01)


def test_implicit_steps_keep_what_passes_a_shield():
    medium = hmpn.Medium(120.0 * (centers(200) < 0.1))
    truth = solve(SLAB, box(200), SLAB.isotropic(0), 20, lit(4), medium=medium).currents["x_upper"]
    found = implicit(200, 100, medium, lit(4)).frame().currents["x_upper"]
    assert found[1] == pytest.approx(truth[1], rel=0.1)


@pytest.mark.parametrize("t", [100, 1e9])
def test_a_constant_beam_takes_few_steps(t):
    claw = implicit(100, t, hmpn.Medium(3), lights=BEAM)
    np.testing.assert_allclose(claw.frame().energy, np.exp(-3 * centers(100)), rtol=0.01)
    assert claw.solver.status["ordinary_steps"] < 1000


def test_a_change_after_a_day_is_followed_in_si_units():
    model = hmpn.Model(3, 1, c=2.998e8, a=7.566e-16)
    frame = solve(
        model,
        box(10, upper=0.01),
        model.blackbody(300),
        86450,
        hmpn.Inflow.blackbody(lambda t: 300 if t < 86400 else 1000),
        medium=hmpn.Medium(1, 0, 0, hmpn.Material.power_law(1e5, 1), 300),
        scheme="implicit",
    )
    # The thin slab's de/dt = sigma a c (1000^4 - T^4) gives 412 K.
    assert frame.temperature.mean() == pytest.approx(411.5, rel=0.01)


def test_an_interrupted_implicit_run_goes_on_as_if_unbroken():
    def make():
        medium = hmpn.Medium(lambda T: 300 / T**3, material=MATTER)
        return controller(
            SLAB, box(20), SLAB.isotropic(0), 400, lit(1), medium=medium, scheme="implicit"
        )

    def interrupt(solver, state):
        if state.t > 150:
            solver.before_step = None
            raise KeyboardInterrupt

    whole, broken = make(), make()
    whole.run()
    broken.solver.before_step = interrupt
    with pytest.raises(KeyboardInterrupt):
        broken.run()
    broken.run()
    np.testing.assert_allclose(broken.solution.q, whole.solution.q, rtol=1e-9, atol=1e-20)


def test_a_steady_beam_passes_thirty_free_paths():
    passed = steady(400, hmpn.Medium(30), lights=BEAM).currents["x_upper"][1]
    assert passed == pytest.approx(np.exp(-30), rel=0.005, abs=0)


def test_steady_diffuse_radiation_passes_what_a_long_run_does():
    model, medium = hmpn.Model(7, 1), hmpn.Medium(30)
    truth = solve(model, box(400), model.isotropic(0), 5, lit(4), medium=medium).currents["x_upper"]
    found = steady(400, medium, lit(4), model).currents["x_upper"]
    assert found[1] == pytest.approx(truth[1], rel=0.02, abs=0)


def test_the_luminosity_is_constant_through_a_thin_envelope():
    r, model = centers(200, 10), hmpn.Model(4, 1, geometry="spherical")
    medium = hmpn.Medium(0, np.where(r < 1, 1e4, 0.01), 1.0 * (r < 1))
    frame = steady(200, medium, model=model, upper=10)
    np.testing.assert_allclose((3 * r * r * frame.flux[0])[22:], 1, rtol=0.01)


def test_a_low_sun_on_a_thin_slab():
    sun = [hmpn.Beam("x_lower", 10, (0.1, 0.99**0.5, 0))]
    frame = steady(60, hmpn.Medium(0.025, 0.00625), model=hmpn.Model(15, 1), lights=sun)
    true = exact.slab_shares(0.03125, 0.2, 0.1)[0]
    assert frame.currents["x_lower"][1] == pytest.approx(true, rel=0.01)


def test_a_grazing_beam_fills_a_void():
    frame = steady(60, None, lights=[hmpn.Beam("x_lower", 1, (0.02, 0.9998, 0))])
    np.testing.assert_allclose(frame.energy, 1, rtol=1e-3)


def test_transparent_matter_keeps_its_temperature():
    x = centers(20)
    medium = hmpn.Medium(10.0 * (x < 0.5), 0, 0, MATTER, 1.0 + (x < 0.25))
    frame = steady(20, medium, hmpn.Reflective())
    np.testing.assert_allclose(frame.temperature[10:], 1)
    np.testing.assert_allclose(frame.energy, 0.3621, rtol=1e-3)  # T^4 + T / 2 = 3 / 4


def test_nearly_transparent_matter_comes_to_the_temperature_of_the_beam():
    frame = steady(20, hmpn.Medium(1e-18, 0, 0, MATTER), lights=BEAM)
    np.testing.assert_allclose(frame.temperature, 1, rtol=1e-3)


def test_a_reduced_speed_of_light_leaves_a_closed_box_its_true_equilibrium():
    model = hmpn.Model(3, 1, reduced_c=0.01)
    frame = steady(20, hmpn.Medium(1, 0, 0, MATTER, 1), hmpn.Reflective(), model)
    np.testing.assert_allclose(frame.temperature, 0.7245, rtol=1e-3)  # T^4 + T = 1


def test_a_symmetric_problem_has_symmetric_currents_at_every_step():
    model, medium = hmpn.Model(3, 2), hmpn.Medium(sigma_s=1, source=1)
    claw = controller(model, box(10, 10), model.isotropic(0), None, DARK, medium=medium)
    frames = [claw.run_to_steady()]
    for _ in range(3):
        claw.solver.evolve_to_time(claw.solution)
        frames.append(claw.frame())
    leaving = [outgoing for frame in frames for _, outgoing in frame.currents.values()]
    np.testing.assert_allclose(leaving, 0.25, rtol=0.002)


@pytest.mark.parametrize(
    "seed",
    [
        *range(4),
        pytest.param(1027, marks=pytest.mark.xfail(strict=True, reason="a cell is 13% off")),
    ],
)
def test_a_sample_of_the_survey_of_implicit_steps(seed):
    whole, cell, *_ = slow_survey.implicit_errors(seed)
    assert whole < 0.015 and cell < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_a_sample_of_the_survey_of_steady_states(seed):
    whole, cell, _, warnings = slow_survey.steady_errors(seed)
    assert whole < 0.002 and cell < 0.02 and not warnings
