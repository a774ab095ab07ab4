"""The Riemann solver and the sources inside PyClaw's own, unchanged solver classes."""

import gc
from functools import partial

import numpy as np
import pytest
from clawpack import pyclaw
from helpers import (
    assert_physical,
    box,
    l1,
    rough_state,
    self_convergence,
    smooth_state,
    solve,
)

import hmpn_riemann as hmpn

SCATTERER = hmpn.Medium(sigma_a=0.5, sigma_s=1.0)


def classic(model, medium=None, kind="ClawSolver"):
    solver = getattr(pyclaw, f"{kind}{model.num_dim}D")(hmpn.riemann_solver(model))
    solver.num_eqn, solver.num_waves, solver.fwave = model.num_moments, 2, False
    if kind == "ClawSolver":
        solver.order, solver.step_source = 1, hmpn.source_step(model, medium)
    else:
        solver.dq_src = hmpn.dq_src(model, medium)
    solver.all_bcs = pyclaw.BC.periodic
    return solver


def solution_of(domain, q):
    state = pyclaw.State(domain, len(q))
    state.q[...] = q
    return pyclaw.Solution(state, domain)


def evolve(solver, domain, q, t):
    solution = solution_of(domain, q(*domain.grid.p_centers) if callable(q) else q)
    solver.evolve_to_time(solution, t)
    return solution.q


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize(("num_dim", "n"), [(1, 100), (2, 32), (3, 16)])
def test_it_converges_to_the_second_order_solution(closure, num_dim, n):
    model = hmpn.Model(3, num_dim, closure, c=2.0)
    start, gaps = partial(smooth_state, model), []
    for domain in (box(*[n] * num_dim), box(*[2 * n] * num_dim)):
        truth = solve(model, domain, start, 0.1, medium=SCATTERER, damping=0).energy
        gaps.append(l1(evolve(classic(model, SCATTERER), domain, start, 0.1)[0], truth))
    assert 1.7 < gaps[0] / gaps[1] < 2.3


@pytest.mark.parametrize("shape", [(50,), (12, 10), (6, 5, 7)])
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_it_stays_physical_and_conserves_energy_between_walls(shape, degree):
    model = hmpn.Model(degree, len(shape))
    solver, start = classic(model), rough_state(model, shape, degree)
    solver.all_bcs, solver.reflect_index = pyclaw.BC.wall, model.reflect_index
    q = evolve(solver, box(*shape), start, 0.8)
    assert_physical(q, len(shape))
    assert q[0].sum() == pytest.approx(start[0].sum(), rel=1e-12)


def test_models_in_one_process_share_nothing():
    models = [hmpn.Model(2, 1), hmpn.Model(5, 1, c=3.0), hmpn.Model(2, 1, "pn")]
    alone = [evolve(classic(m), box(40), partial(smooth_state, m), 0.1) for m in models]
    solvers = [classic(model) for model in models]
    gc.collect()
    for model, solver, truth in zip(models, solvers, alone, strict=True):
        np.testing.assert_array_equal(
            evolve(solver, box(40), partial(smooth_state, model), 0.1), truth
        )


def test_matter_under_a_classic_solver():
    model, material = hmpn.Model(3, 1), hmpn.Material.power_law(1, 1)
    medium, domain = hmpn.Medium(lambda T: 2 + T, material=material, temperature=0.5), box(200)
    moments = smooth_state(model, *domain.grid.p_centers)
    solver, start = classic(model, medium), np.vstack([moments, np.full(200, 0.5)])
    solver.num_eqn += 1
    q = evolve(solver, domain, start, 0.3)
    assert (q[0] + q[-1]).sum() == pytest.approx((start[0] + start[-1]).sum(), rel=1e-13)
    assert l1(q[-1], solve(model, domain, moments, 0.3, medium=medium).q[-1]) < 0.005


def test_a_state_with_too_few_rows_is_refused():
    model = hmpn.Model(3, 1)
    solver = classic(model)
    solver.num_eqn = 2
    with pytest.raises(hmpn.InputError, match="num_eqn >= 4"):
        evolve(solver, box(20), np.ones((2, 20)), 0.2)


def test_nan_is_reported():
    model = hmpn.Model(3, 1)
    solver, q = classic(model), model.isotropic(np.ones(20))
    solver.step_source, q[2, 7] = None, np.nan
    with pytest.raises(hmpn.InputError, match="NaN"):
        evolve(solver, box(20), q, 0.2)


@pytest.mark.parametrize(("num_dim", "n"), [(1, 32), (2, 16)])
def test_sharpclaw_converges_to_the_same_solution(num_dim, n):
    model = hmpn.Model(3, num_dim)
    start = partial(smooth_state, model)

    def energy(n):
        gc.collect()  # two live SharpClaw solvers abort the process
        return evolve(
            classic(model, SCATTERER, "SharpClawSolver"), box(*[n] * num_dim), start, 0.1
        )[0]

    assert self_convergence(energy, n) > 1.8
    assert (
        solve(model, box(*[4 * n] * num_dim), start, 0.1, medium=SCATTERER, damping=0).error(
            energy(4 * n)
        )
        < 1e-3
    )


def test_a_slow_wave_is_smeared_less_than_by_hll():
    """P_2 has a wave that stands still. HLL would spread its jump over sqrt(c dx t) = 0.05."""
    model = hmpn.Model(2, 1, "pn")
    still = np.multiply.outer([1, 0, -0.5], 1.0 * (np.arange(100) < 50))
    width = np.abs(evolve(classic(model), box(100), still, 0.25) - still)[0].sum() / 200
    assert width == pytest.approx(np.sqrt(2 / np.pi * 0.5 * 0.6**0.5 * 0.01 * 0.25), rel=0.1)
