"""Any number of threads gives the same bits, and threads never get in a script's way."""

import copy
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import box, controller, python

import hmpn_riemann as hmpn
from hmpn_riemann.scheme import threads as policy


@pytest.fixture
def eager(monkeypatch):
    """Even a small grid is shared, in many parts."""
    monkeypatch.setattr(policy, "LEAST_SHARE", 20)


def random_problem(seed, **options):
    rng = np.random.default_rng(seed)
    geometry, num_dim = [
        ("cartesian", 2), ("cylindrical", 2), ("cartesian", 3), ("spherical", 1), ("cartesian", 1)
    ][seed % 5]  # fmt: skip
    shape = tuple(rng.integers(*[(130, 300), (9, 30), (5, 11)][num_dim - 1], num_dim))
    count = rng.choice([0, 2, 3])
    groups = hmpn.Groups([0, *np.geomspace(1, 3, count - 1), np.inf]) if count else None
    closure = rng.choice(["hmpn", "hmpn", "pn"])
    model = hmpn.Model(rng.integers(2, 4), num_dim, closure, geometry=geometry, groups=groups)
    rho = np.where(rng.random(shape) < 0.15, 300.0, 1.0)
    opacities = [rho, lambda T: rho / (0.1 + T)]
    opacities += [hmpn.Spectrum(lambda nu, T: rho / (0.3 + nu + T))] * bool(count)
    material = hmpn.Material.power_law(1, 1) if rng.random() < 0.7 else None
    sigma = opacities[rng.integers(len(opacities))]
    medium = hmpn.Medium(sigma, rng.random(shape), 0, material, 0.3 + 0.2 * rng.random(shape))
    kinds = [hmpn.Vacuum(), hmpn.Reflective(), hmpn.Inflow.blackbody(1.0)]
    sides = {f"{x}_{end}": rng.choice(kinds) for x in "xyz"[:num_dim] for end in ("lower", "upper")}
    sides["x_upper"] = kinds[2]
    if num_dim > 1 and rng.random() < 0.5:
        sides["y_lower"] = sides["y_upper"] = hmpn.Periodic()
    power = hmpn.PerGroup([1.0] * count) if count else 1.0
    light = hmpn.Beam("x_lower", power, [1, 0.5, 0.2])
    if geometry != "cartesian" or num_dim == 3:
        light = hmpn.PointSource([0, 0.4, 0.6][:num_dim], power)
    initial = model.blackbody(rng.random(shape))
    problem = {"medium": medium, "lights": [light] * rng.integers(2)}
    return controller(model, box(*shape), initial, 9 / max(shape), sides, **problem, **options)


def result(claw):
    claw.run()
    return claw.solution.q, claw.ledger


def assert_same(one, other):
    np.testing.assert_array_equal(one[0], other[0])
    assert one[1] == other[1]


@pytest.mark.parametrize("seed", range(20))
def test_the_solution_and_the_ledger_do_not_depend_on_the_threads(eager, seed):
    alone = result(random_problem(seed, threads=1))
    for count in (2, 3 + seed % 11):
        claw = random_problem(seed, threads=count)
        assert_same(result(claw), alone)
        assert claw.solver.scheme.subdomain.team.size == count


@pytest.mark.parametrize("scheme", ["default", "implicit"])
def test_nor_do_steady_states_and_implicit_steps(eager, scheme):
    def solve(count):
        model, domain = hmpn.Model(2, 2), box(20, 13)
        sigma = 30 + 300 * hmpn.box_fraction(domain, [0.3, 0.2], [0.6, 0.7])
        medium = hmpn.Medium(sigma, 1.0, 1.0, hmpn.Material.power_law(1, 1), 0.5)
        options = {"medium": medium, "scheme": scheme, "threads": count}
        claw = controller(model, domain, model.blackbody(0.5), 100, hmpn.Vacuum(), **options)
        claw.run() if scheme == "implicit" else claw.run_to_steady()
        assert claw.solver.status.get("leaps", 1) > 0
        return claw.solution.q, claw.ledger

    assert_same(solve(5), solve(1))


def test_an_error_in_any_thread_reaches_the_caller(eager):
    model = hmpn.Model(2, 2)
    claw = controller(model, box(30, 30), model.isotropic(1), 1, threads=4)
    claw.solver.evolve_to_time(claw.solution)
    claw.solution.q[3, 7, 28] = np.nan
    with pytest.raises(hmpn.InputError, match=r"NaN in cell \(7, 28\)"):
        claw.solver.evolve_to_time(claw.solution)


def test_an_interrupt_leaves_a_whole_step(eager):
    whole, claw = (random_problem(0, threads=3) for _ in range(2))
    for each in (whole, claw):
        each.solver.evolve_to_time(each.solution)
    for delay in (0.003, 0.0071, 0.013):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            while True:
                claw.solver.evolve_to_time(claw.solution)
    while whole.solution.t < claw.solution.t:
        whole.solver.evolve_to_time(whole.solution)
    assert_same((claw.solution.q, claw.ledger), (whole.solution.q, whole.ledger))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_goes_on_with_threads_of_its_own(eager):
    claw, context = random_problem(1, threads=3), multiprocessing.get_context("fork")
    claw.solver.evolve_to_time(claw.solution)
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send((result(claw), policy.default_threads())))
    child.start()
    assert ours.poll(60)
    found, default = ours.recv()
    child.join()
    assert_same(found, result(claw))
    assert default == 1


def test_runs_in_a_script_s_own_threads_and_copies_share_the_workers(eager):
    runs = [random_problem(2, threads=3) for _ in range(3)]
    expected = result(copy.deepcopy(runs[0]))
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(result, runs):
            assert_same(found, expected)


def test_a_process_ends_with_its_script():
    script = """
from clawpack import pyclaw
import hmpn_riemann as hmpn, threading
model, domain = hmpn.Model(4, 2), pyclaw.Domain([0.0, 0.0], [1.0, 1.0], [90, 90])
claw = hmpn.make_controller(
    model, domain, initial=model.isotropic(1), boundary=hmpn.Vacuum(), threads=4)
claw.solver.evolve_to_time(claw.solution)
print(threading.active_count())
"""
    ended = python("-c", script)
    assert (ended.returncode, ended.stdout.strip()) == (0, "4"), ended.stderr


def test_the_default_follows_the_environment(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(policy, "CGROUPS", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    for text, count in [("max 100000", 64), ("350000 100000", 3), ("5000 100000", 1)]:
        (tmp_path / "cpu.max").write_text(text)
        assert policy.default_threads() == count
    monkeypatch.setenv("OMP_NUM_THREADS", "6,2")
    assert policy.default_threads() == 6
    assert [policy.team_for(None, n).size for n in (15 * 20**2, 15 * 50**2, 10**8)] == [1, 3, 6]
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    assert policy.default_threads() == 1


@pytest.mark.parametrize("count", [0, -1, 1.5, "all", True, 10**6])
def test_a_bad_number_of_threads_is_refused(count):
    with pytest.raises(hmpn.InputError, match="threads must be a whole number"):
        random_problem(0, threads=count)
