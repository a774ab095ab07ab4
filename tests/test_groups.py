"""Frequency groups: the exchange with the matter, the limits, and the other features with them."""

from functools import partial

import literature
import numpy as np
import pytest
import spectra
from clawpack import pyclaw
from helpers import assert_physical, box, controller, l1, run, solve
from scipy.integrate import quad, solve_ivp

import hmpn_riemann as hmpn
from hmpn_riemann import Groups, Inflow, Material, Medium, Model, PerGroup, Spectrum, exact
from hmpn_riemann.applications import densmore, olson, picket_fence

SHARES = np.array([0.2, 0.5, 0.3])
WIDE = Groups([0, *np.geomspace(0.3, 10, 7), np.inf])
GEOMETRIES = [
    (1, "cartesian"),
    (2, "cartesian"),
    (3, "cartesian"),
    (1, "spherical"),
    (1, "cylindrical"),
    (2, "cylindrical"),
]


def planck(nu, T):
    return 15 / np.pi**4 * nu**3 / np.expm1(nu / T)


def assert_balanced(ledger, limit=1e-11):
    assert abs(ledger.imbalance) < limit
    assert all(abs(each.imbalance) < 100 * limit for each in ledger.groups)
    assert sum(each.radiation for each in ledger.groups) == pytest.approx(ledger.radiation)


def walled(model, given, opacity, material=True, **options):
    """Light from a side, a source, a beam and a star meet a cold wall. `given` makes each an E."""
    domain = box(*[(24,), (12, 8), (8, 6, 5)][model.num_dim - 1])
    x = domain.grid.p_centers[0]
    wall = np.where((x > 0.3) & (x < 0.6), 40.0, 0.3)
    medium = Medium(
        opacity(wall),
        0.5,
        given(0.2 * (x < 0.2)),
        Material.power_law(0.5 + x, 1) if material else None,
        0.1,
        hmpn.henyey_greenstein(0.4),
    )
    sides = dict.fromkeys(["x_lower", "y_lower", "z_lower", "y_upper", "z_upper"], hmpn.Vacuum())
    sides = {k: v for k, v in sides.items() if "xyz".index(k[0]) < model.num_dim}
    sides |= {"x_upper": Inflow.isotropic(given(1.0))}
    lights = []
    if not model.coordinates.curved:
        lights.append(hmpn.Beam("x_lower", given(0.7), [0.8, 0.6, 0]))
    if model.num_dim == model.coordinates.point_dimension:
        lights.append(hmpn.PointSource([0, 0.4, 0.5][: model.num_dim], given(0.1)))
    options = {"medium": medium, "lights": lights, **options}
    return controller(model, domain, model.blackbody(0.1), 0.8, sides, **options)


def shared(E):
    return PerGroup([share * E for share in SHARES])


def last_frame(claw):
    claw.run()
    return claw.frame()


@pytest.mark.parametrize("opacity", [lambda s: s, lambda s: lambda T: s / (T + 0.01) ** 2])
@pytest.mark.parametrize(("num_dim", "geometry"), GEOMETRIES)
def test_equal_opacities_with_fixed_shares_give_the_grey_answer(num_dim, geometry, opacity):
    model = Model(3, num_dim, geometry=geometry, c=2, a=0.7, groups=Groups.fixed(SHARES))
    grey, frame = (
        last_frame(walled(*each, opacity)) for each in [(model.grey, lambda E: E), (model, shared)]
    )
    # Where a beam meets a cold skin, a grey run too turns a change in the last digit into 1e-8.
    limit = 1e-7 if callable(opacity(1)) else 1e-10
    for name in ("energy", "flux", "pressure", "direct", "temperature"):
        assert np.abs(getattr(frame, name) - getattr(grey, name)).max() < limit
    assert l1(frame.group_energy[1], SHARES[1] * grey.energy) < limit
    assert np.allclose(frame.currents["x_upper"], grey.currents["x_upper"], limit)
    assert_balanced(frame.ledger)


@pytest.mark.parametrize("closure", ["pn", "mpn"])
@pytest.mark.parametrize("material", [False, True])
def test_other_closures_and_a_fixed_temperature(closure, material):
    model = Model(2, 2, closure, reduced_c=0.5, groups=Groups.fixed(SHARES))
    pairs = [(model.grey, lambda E: E), (model, shared)]
    grey, frame = (
        last_frame(walled(*each, lambda s: s, material, filter_strength=2)) for each in pairs
    )
    assert l1(frame.energy, grey.energy) < 1e-9
    assert_balanced(frame.ledger)


@pytest.mark.parametrize("depth", [0.05, 1, 30])
def test_equal_opacities_with_planck_s_shares_give_the_grey_answer(depth):
    frames = []
    for model in (Model(4, 1), Model(4, 1, groups=WIDE)):
        medium = Medium(50.0 * depth, material=Material.power_law(1, 1), temperature=0.05)
        sides = {"x_lower": Inflow.blackbody(1.0), "x_upper": hmpn.Vacuum()}
        frames.append(solve(model, box(50), model.blackbody(0.05), 1 + depth, sides, medium=medium))
    assert l1(frames[1].temperature, frames[0].temperature) < 0.01
    assert l1(frames[1].energy, frames[0].energy) < 0.02


def uniform(groups, sigma, initial, T, tfinal, material=None, **model):
    model = Model(2, 1, groups=groups, **model)
    medium = Medium(sigma, material=material or Material.power_law(1.5, 1), temperature=T)
    return solve(model, box(9), initial(model), tfinal, medium=medium)


STIFF = PerGroup([0, 1e-8, 1e-2, 1, 1e2, 1e5, 1e11, np.finfo(float).max])


@pytest.mark.parametrize("T", [0.0, 1e-3, 0.05, 1.0, 1e3])
def test_equilibrium_stays_put_at_any_stiffness(T):
    frame = uniform(WIDE, STIFF, lambda model: model.blackbody(T), T, 20.0)
    assert frame.temperature == pytest.approx(T, rel=1e-12, abs=0)
    assert frame.group_energy[:, 0] == pytest.approx(T**4 * WIDE.planck(T), rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("exponent", [0.5, 1, 4])
@pytest.mark.parametrize(("T", "E"), [(0, 1), (0, 1e-12), (1e-3, 1e6), (30, 0), (1, 1)])
def test_any_spectrum_relaxes_to_planck_s(T, E, exponent):
    start = E * np.array([0.5, 0, 3, 0, 1e-9, 0, 0, 2])
    sigma, matter = PerGroup([0, 5, 1, 1e2, 1e5, 1e11, 3, 1e8]), Material.power_law(1.5, exponent)
    frame = uniform(WIDE, sigma, lambda model: model.isotropic(PerGroup(start)), T, 60.0, matter)
    last = frame.temperature[0]
    total = start.sum() + matter.energy(T)
    assert frame.energy[0] + frame.q[-1, 0] == pytest.approx(total, rel=1e-12)
    assert frame.group_energy[0, 0] == start[0]
    assert frame.group_energy[1:, 0] == pytest.approx(
        last**4 * WIDE.planck(last)[1:], rel=1e-6, abs=1e-20 * total
    )


def test_the_exchange_follows_its_equations_at_second_order():
    sigma, start = np.geomspace(8, 0.3, 8), np.array([0, 0, 0, 0.1, 0, 1, 2, 0.5])

    def rates(t, y):
        taken = sigma * (y[:-1] - (y[-1] / 1.5) ** 4 * WIDE.planck(y[-1] / 1.5))
        return np.append(-taken, taken.sum())

    truth = solve_ivp(rates, (0, 1), np.append(start, 0.3), rtol=1e-11, atol=1e-13).y[:, -1]
    model, errors = Model(1, 1, groups=WIDE), []
    medium = Medium(PerGroup(sigma), material=Material.power_law(1.5, 1), temperature=0.2)
    for n in (40, 80):
        frame = solve(model, box(n), model.isotropic(PerGroup(start)), 1.0, medium=medium)
        errors.append(l1(np.append(frame.group_energy[:, 0], frame.q[-1, 0]), truth))
    assert errors[1] < errors[0] / 3 and errors[1] < 1e-4


@pytest.mark.parametrize("num_dim", [1, 2])
def test_a_rough_start_stays_physical_and_keeps_its_energy(num_dim):
    rng, shape = np.random.default_rng(1), [(40,), (9, 11)][num_dim - 1]
    model = Model(3, num_dim, groups=WIDE)

    def rough(low, high):
        return 10 ** rng.uniform(low, high, shape) * (rng.random(shape) < 0.7)

    sigma = PerGroup([rough(-3, 12) for _ in range(8)])
    medium = Medium(
        sigma, rough(-2, 4), material=Material.power_law(1, 1), temperature=rough(-4, 1)
    )
    initial = model.beam(
        PerGroup([rough(-20, 2) for _ in range(8)]), rng.normal(size=(num_dim, *shape))
    )
    frame = solve(model, box(*shape), initial, 1.0, hmpn.Reflective(), medium=medium)
    for moments in model.split(frame.q):
        assert_physical(moments, num_dim, 1e-9)
    assert frame.q[-1].min() >= 0 and abs(frame.ledger.imbalance) < 1e-12


def kramers(size):
    return Spectrum(lambda nu, T: size * (1 + 0 * T) / (nu**2 + 0.1))


def rosseland_mean(size):
    slope = partial(quad, a=1e-6, b=60)
    weight = slope(lambda nu: planck(nu, 1) * nu / -np.expm1(-nu) * (nu**2 + 0.1) / size)[0]
    return 4 / weight


@pytest.mark.parametrize("scheme", ["default", "implicit"])
@pytest.mark.parametrize("groups", [Groups([0, np.inf]), Groups([0, 3, np.inf]), WIDE])
def test_a_thick_medium_diffuses_with_the_rosseland_mean(groups, scheme):
    """A small wave of T, with e = T, decays at the rate (4 / 5) k^2 / (3 sigma)."""
    model, size = Model(3, 1, groups=groups), 1e4
    domain, rate = box(32), 0.8 * (2 * np.pi) ** 2 / (3 * rosseland_mean(size))
    wave = np.cos(2 * np.pi * domain.grid.x.centers)
    medium = Medium(kramers(size), material=Material.power_law(1, 1), temperature=1 + 0.01 * wave)
    start = model.blackbody(medium.temperature)
    claw = controller(model, domain, start, 0.7 / rate, medium=medium, scheme=scheme)
    claw.solver.dt_max = 0.2 / rate  # so faint a wave would allow a single implicit step
    claw.run()
    frame = claw.frame()
    assert -np.log(200 * np.mean(frame.temperature * wave)) == pytest.approx(0.7, rel=0.03)
    assert_balanced(frame.ledger)


def test_each_group_of_a_beam_is_absorbed_by_its_own_opacity():
    model, sigma = Model(2, 1, groups=Groups([0.5, 1, 2, 4])), np.array([0.0, 1.0, 3.0])
    beam = hmpn.Beam("x_lower", Spectrum(lambda nu: 1 / nu), [0.6, 0.8, 0])
    options = {"medium": Medium(PerGroup(sigma)), "lights": [beam]}
    frame = solve(model, box(100), model.isotropic(0), 4.0, hmpn.Vacuum(), **options)
    assert frame.spectrum(side="x_upper") == pytest.approx(
        0.6 * np.log(2) * np.exp(-sigma / 0.6), rel=0.02
    )
    assert frame.group_currents["x_lower"][0] == pytest.approx(0.6 * np.log(2))
    assert frame.row_names[-2:] == ("light0[1]", "light0[2]")


def test_a_black_body_that_varies_delivers_its_integral():
    for groups in (None, WIDE):
        model = Model(2, 1, c=3, a=2, groups=groups)
        sides = {"x_lower": Inflow.blackbody(lambda t: 10 * t), "x_upper": hmpn.Vacuum()}
        frame = solve(model, box(20), model.isotropic(0), 0.1, sides)
        assert frame.ledger.radiation == pytest.approx(6 / 4 * 1e4 * 0.1**5 / 5, rel=0.02)
    hard = quad(lambda t: 6 / 4 * quad(planck, 10, 100, (10 * t,))[0], 0.02, 0.1)[0]
    assert frame.ledger.groups[-1].radiation == pytest.approx(hard, rel=0.02)


def test_surroundings_cool_with_a_uniform_sphere():
    model = Model(2, 1, geometry="spherical", groups=WIDE)
    medium = Medium(kramers(3), material=Material.power_law(1, 1), temperature=1.0)
    frame = solve(model, box(10), model.blackbody(0.3), 1.0, hmpn.Infinite(), medium=medium)
    assert np.ptp(frame.temperature) < 2e-3 and frame.temperature[0] < 0.9


@pytest.mark.parametrize("size", [0.3, 30, 1e5])
@pytest.mark.parametrize("shape", [(30,), (12, 10)])
def test_the_steady_state_in_an_oven_is_a_black_body(shape, size):
    model = Model(3, len(shape), groups=WIDE)
    medium = Medium(kramers(size), material=Material.power_law(1, 1), temperature=0.01)
    frame = controller(
        model, box(*shape), model.blackbody(0.01), 1, Inflow.blackbody(1.2), medium=medium
    ).run_to_steady(1e-4)
    assert frame.temperature == pytest.approx(1.2, rel=1e-3)
    assert frame.spectrum([0.5] * len(shape)) == pytest.approx(1.2**4 * WIDE.planck(1.2), rel=5e-3)


def lit_slab(size, material=True, **options):
    model = Model(3, 1, groups=WIDE)
    medium = Medium(kramers(size), 2.0, 0, Material.power_law(0.5, 1) if material else None, 0.3)
    sides = {"x_lower": Inflow.blackbody(1.0), "x_upper": hmpn.Vacuum()}
    lights = [hmpn.Beam("x_upper", PerGroup([0] * 7 + [0.05]), [-1])]
    return controller(
        model,
        box(20),
        model.blackbody(0.3),
        20 + size / 2,
        sides,
        medium=medium,
        lights=lights,
        **options,
    )


@pytest.mark.parametrize("material", [False, True])
def test_the_steady_state_and_long_steps_end_where_ordinary_steps_do(material):
    truth, steady = last_frame(lit_slab(100, material)), lit_slab(100, material).run_to_steady()
    leaping = lit_slab(100, material, scheme="implicit")
    for frame in (steady, last_frame(leaping)):
        assert l1(frame.group_energy, truth.group_energy) < 3e-3
        assert l1(frame.temperature, truth.temperature) < 3e-3
        assert_balanced(frame.ledger)
    assert leaping.solver.status["ordinary_steps"] < 1200


def test_a_group_that_piles_up_has_no_steady_state():
    model = Model(2, 1, groups=Groups.fixed([0.5, 0.5]))
    medium = Medium(PerGroup([1, 0]), source=PerGroup([1, 1]))
    with pytest.raises(hmpn.InputError, match="no steady state"):
        controller(model, box(8), model.isotropic(0), 1, medium=medium).run_to_steady()
    medium = Medium(PerGroup([1, 0]), source=PerGroup([1, 0]))
    frame = controller(
        model, box(8), model.isotropic(PerGroup([5, np.arange(8.0)])), 1, medium=medium
    ).run_to_steady()
    assert frame.group_energy.mean(axis=1) == pytest.approx([1, 3.5], rel=1e-3)


@pytest.mark.parametrize("scheme", ["default", "implicit"])
def test_a_restart_goes_on_as_the_whole_run(scheme):
    def claw(outdir):
        made = lit_slab(30, scheme=scheme)
        made.output_format, made.outdir, made.num_output_times = "hdf5", outdir, 2
        return made

    whole, first = last_frame(claw("whole")), claw("parts")
    first.tfinal, first.num_output_times = first.tfinal / 2, 1
    first.run()
    (second := claw("parts")).resume()
    second.run()
    frame = hmpn.load_frame("parts")
    assert frame.model == whole.model and np.allclose(frame.q, whole.q, 1e-11, 1e-14)
    assert frame.ledger.groups[3].sides == pytest.approx(whole.ledger.groups[3].sides)
    assert frame.spectrum(side="x_upper") == pytest.approx(whole.spectrum(side="x_upper"))
    assert frame.field("E[2]") == pytest.approx(frame.group_energy[2])
    assert_balanced(frame.ledger)
    model = Model(3, 1, groups=Groups(2 * WIDE.edges))
    other = controller(model, box(20), model.isotropic(0), 1)
    other.outdir = "parts"
    with pytest.raises(hmpn.InputError, match="groups is Groups"):
        other.resume()


@pytest.mark.parametrize("sharp", [False, True])
def test_pyclaw_s_own_solvers_take_groups(sharp):
    model, domain = Model(3, 1, groups=WIDE), box(200)
    T = 1 + 0.3 * np.cos(np.pi * domain.grid.x.centers)
    medium = Medium(kramers(2), 1.0, Spectrum(lambda nu: np.exp(-nu)), Material.power_law(1, 1), T)
    truth = solve(model, domain, model.blackbody(T / 2), 0.3, hmpn.Reflective(), medium=medium)
    solver = (pyclaw.SharpClawSolver1D if sharp else pyclaw.ClawSolver1D)(
        hmpn.riemann_solver(model)
    )
    solver.num_eqn, solver.num_waves, solver.fwave = model.num_moments + 1, 2, False
    solver.all_bcs = pyclaw.BC.wall
    solver.reflect_index = model.reflect_index
    solver.dt_initial = 1e-3
    if sharp:
        solver.dq_src = hmpn.dq_src(model, medium)
    else:
        solver.order, solver.step_source = 1, hmpn.source_step(model, medium)
    state = pyclaw.State(domain, solver.num_eqn)
    state.q[:-1], state.q[-1] = model.blackbody(T / 2), T
    solver.evolve_to_time(pyclaw.Solution(state, domain), 0.3)
    assert l1(model.split(state.q)[:, 0], truth.group_energy) < 0.01
    assert l1(state.q[-1], truth.q[-1]) < 0.003


@pytest.mark.parametrize("case", ["B", pytest.param("C", marks=pytest.mark.long)])
def test_the_picket_fence(case):
    claw = picket_fence.setup(case=case, outdir=None)
    for t in (1, 3, 10):
        claw.solver.evolve_to_time(claw.solution, t)
        frame = claw.frame()
        for name, truth in picket_fence.reference(frame).items():
            assert frame.error(truth, name) < 0.007


def test_the_exact_picket_fence_with_equal_opacities_is_the_grey_problem():
    x = np.array([0.1, 0.45, 0.75, 2.0])
    E, e = exact.picket_fence(x, 3, (1, 1))
    grey = exact.su_olson(x, 3, 1.0)
    assert np.abs(np.array([E.sum(axis=0), e]) - grey).max() < 1e-3


def densmore_error(**options):
    (x, known), frame = np.transpose(literature.DENSMORE), run(densmore, **options)
    return l1(np.interp(x, frame.centers[0], frame.temperature), known)


def test_densmore_s_two_materials_gain_from_more_groups():
    assert densmore_error(num_groups=16, num_cells=75) < densmore_error(num_groups=8, num_cells=75)


@pytest.mark.long
def test_densmore_s_two_materials_converge():
    errors = [densmore_error(num_groups=g, num_cells=n) for g, n in [(8, 75), (16, 75), (32, 300)]]
    assert errors[2] < errors[1] < errors[0] and errors[2] < 0.04


def test_olson_s_blocks_before_the_first_corner():
    frame = run(olson, num_cells=38)
    r = np.sqrt(2) * frame.centers[0][:, 0]
    for name, values in [("T^4", frame.temperature**4), ("E", frame.energy)]:
        x, known = np.transpose([pair for pair in spectra.OLSON[name] if pair[0] < 0.6])
        assert np.abs(np.interp(x, r, np.log10(values.diagonal())) - known).max() < 0.1


def test_a_steady_heat_wave_carries_the_same_current_through_both_sides():
    model = Model(3, 1, groups=Groups([0, *np.geomspace(0.05, 15, 15), np.inf]))
    sigma = Spectrum(lambda nu, T: -1e7 * np.expm1(-nu / T) / (nu**3 * np.sqrt(T)))
    sides = {"x_lower": hmpn.Vacuum(), "x_upper": Inflow.blackbody(1)}
    medium = Medium(sigma, material=Material.power_law(3, 1))
    frame = controller(model, box(20), model.isotropic(0), 1, sides, medium=medium).run_to_steady()
    assert frame.currents["x_lower"][1] == pytest.approx(
        np.subtract(*frame.currents["x_upper"]), rel=2e-3
    )
    # Rosseland's mean falls as T^-3.5, so T^7.5 is a straight line.
    assert l1(frame.temperature, frame.centers[0] ** (1 / 7.5)) < 0.01
