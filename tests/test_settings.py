"""Each of PyClaw's settings works, or is named. So is input that is easily misread."""

import re

import numpy as np
import pytest
from clawpack import pyclaw, riemann
from helpers import ROOT, box, controller, solve
from scipy.special import erf

import hmpn_riemann as hmpn
from hmpn_riemann import ranks
from hmpn_riemann.claw import settings

SLAB = hmpn.Model(2, 1)


def pulse(tfinal=0.2):
    return controller(
        SLAB, box(100), lambda x: SLAB.beam(np.exp(-((x - 0.3) ** 2) / 0.005), [1]), tfinal
    )


def distance(claw):
    return np.average(claw.solution.grid.x.centers, weights=claw.solution.q[0]) - 0.3


@pytest.mark.parametrize("name", ["dt", "dt_max"])
@pytest.mark.parametrize("variable", [True, False])
def test_before_step_may_shorten_the_step(name, variable):
    claw = pulse()
    claw.solver.dt_variable = variable or name == "dt_max"
    claw.solver.before_step = lambda solver, state: setattr(solver, name, 0.002)
    status = claw.run()
    assert distance(claw) == pytest.approx(0.2, abs=1e-3) and claw.solution.t == 0.2
    assert status["dtmax"] < 0.002001 and status["numsteps"] == 100


@pytest.mark.parametrize(
    ("changes", "first", "steps"),
    [
        ({"dt_variable": False, "dt": 0.001}, 0.001, 200),
        ({"dt_variable": False, "dt_initial": 0.002}, 0.002, 100),
        ({"dt_initial": 0.002}, 0.002, 23),
        ({"dt_max": 0.004}, 0.004, 50),
        ({"cfl_max": 0.5}, 0.005, 40),
        ({"cfl_desired": 0.25}, 0.0025, 80),
    ],
)
def test_the_time_step(changes, first, steps):
    claw, taken = pulse(), []
    claw.solver.before_step = lambda solver, state: taken.append(solver.dt)
    for name, value in changes.items():
        setattr(claw.solver, name, value)
    assert claw.run()["numsteps"] == steps and taken[0] == pytest.approx(first)
    assert claw.solver.cfl.get_cached_max() == pytest.approx(taken[-1] / 0.01)


@pytest.mark.parametrize("split", [1, 2])
def test_a_step_source_is_split_as_asked_and_is_in_the_ledger(split):
    def heat(solver, state, dt):
        calls.append(dt / solver.dt)
        state.q[0] += 3 * dt

    claw, calls = pulse(), []
    claw.solver.step_source, claw.solver.source_split = heat, split
    steps = claw.run()["numsteps"]
    assert calls == [1 / split] * (split * steps)
    assert claw.ledger.source == pytest.approx(0.6) and abs(claw.ledger.imbalance) < 1e-13


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        ("solver", "user_bc_lower", print),
        ("solver", "user_bc_upper", print),
        ("solver", "bc_lower", [pyclaw.BC.wall]),
        ("solver", "bc_upper", [pyclaw.BC.wall]),
        ("solver", "rp", riemann.advection_1D),
        ("state", "index_capa", 0),
        ("grid", "mapc2p", lambda x: 4 * x),
    ],
)
def test_what_would_give_a_wrong_result_is_refused(owner, name, value):
    claw = pulse()
    setattr(claw.solver if owner == "solver" else getattr(claw.solution, owner), name, value)
    with pytest.raises(hmpn.InputError, match=name):
        claw.run()


@pytest.mark.parametrize("name", [*settings.SOLVER_IGNORES, *settings.CONTROLLER_IGNORES])
def test_what_is_harmless_gets_a_warning(name):
    model = hmpn.Model(1, 2)
    claw = controller(model, box(4, 4), model.isotropic(1), 0.5)
    setattr(claw.solver if name in settings.SOLVER_IGNORES else claw, name, 7)
    with pytest.warns(hmpn.InputWarning, match=name) as caught:
        claw.run()
    assert len(caught) == 1 and caught[0].filename == __file__
    np.testing.assert_allclose(claw.solution.q[0], 1)


def test_the_manual_lists_every_setting():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs" / "pyclaw.md").read_text()))
    domain = box(4, 4)
    owners = [pyclaw.Controller(), pyclaw.ClawSolver2D(), pyclaw.State(domain, 1), domain.grid]
    work = "qbc auxbc fmod accept_step claw_package dt_old aux1 aux2 aux3 work patch x y".split()
    names = {name for owner in owners for name in vars(owner) if not name.startswith("_")}
    missing = names - listed - {*work, "viewable_attributes"}
    assert not missing


def test_a_masked_array_is_refused():
    with pytest.raises(hmpn.InputError, match="sigma_a is a masked array.*cell 1"):
        hmpn.Medium(np.ma.masked_greater([1.0, 9.0], 5))
    assert hmpn.Medium(np.ma.masked_greater([1.0, 2.0], 5)).sigma_a[1] == 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: hmpn.Inflow.beam(1, [0.5]), "not a cosine"),
        (lambda: hmpn.Medium(anisotropy=0.8), "henyey_greenstein"),
        (
            lambda: controller(
                SLAB,
                box(5),
                [0, 0, 0],
                1,
                {"x_lower": hmpn.Inflow.beam(1, [-1]), "x_upper": hmpn.Vacuum()},
            ),
            "x_lower brings no radiation",
        ),
    ],
)
def test_input_that_was_probably_not_meant(attempt, message):
    with pytest.warns(hmpn.InputWarning, match=message):
        attempt()


def test_an_array_of_g_is_not_read_as_moments():
    with pytest.raises(hmpn.InputError, match="henyey_greenstein"):
        controller(SLAB, box(50), [0, 0, 0], 1, medium=hmpn.Medium(anisotropy=np.full(50, 0.8)))


PULSES = {
    "at the start": lambda t: (t < 1e-3) / 1e-3,
    "very short": lambda t: (t < 1e-9) / 1e-9,
    "within a step": lambda t: (0.2137 < t < 0.2157) / 2e-3,
    "Gaussian": lambda t: np.exp(-(((t - 0.123) / 1e-4) ** 2)) / (1e-4 * np.sqrt(np.pi)),
    "two": lambda t: 250 * (t < 2e-3) + 100 * (0.31 < t < 0.315),
    "smooth": lambda t: 2 / np.sqrt(np.pi) * np.exp(-(t**2)) / erf(0.5),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_function_of_time_delivers_its_integral(name):
    pulse = PULSES[name]
    sides = {"x_lower": hmpn.Inflow.beam(pulse, [1]), "x_upper": hmpn.Vacuum()}
    assert solve(SLAB, box(10), [0, 0, 0], 0.5, sides).ledger.sides["x_lower"] == pytest.approx(
        1, rel=1e-3
    )
    for source in (pulse, lambda t: np.ones(10) * pulse(t))[: 1 if name == "two" else 2]:
        frame = solve(SLAB, box(10), [0, 0, 0], 0.5, medium=hmpn.Medium(source=source))
        np.testing.assert_allclose(frame.energy, 1, rtol=1e-4)


@pytest.mark.parametrize(
    "source", [lambda t: 0.2137 < t < 0.2137 + 1e-9, lambda t: 1 + np.sin(1e7 * t)]
)
def test_a_function_that_cannot_be_resolved_says_so(source):
    with pytest.warns(hmpn.InputWarning, match="source .* resolve"):
        solve(SLAB, box(4), [0, 0, 0], 0.5, medium=hmpn.Medium(source=source))


@pytest.mark.parametrize(
    ("variables", "total", "here"),
    [
        ({"SLURM_NTASKS": "8"}, 1, 1),
        ({"SLURM_STEP_NUM_TASKS": "7", "SLURM_STEP_TASKS_PER_NODE": "4,3"}, 7, 4),
        ({"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "6", "MPI_LOCALNRANKS": "3"}, 6, 3),
    ],
)
def test_ranks_are_recognised(variables, total, here, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert (ranks.launched(), ranks.launched_on_this_node()) == (total, here)
    if total > 1:
        with pytest.raises(hmpn.InputError, match="srun.*use_petsc"):
            hmpn.Options(1, 9, 1).model_and_domain([0], [1])
