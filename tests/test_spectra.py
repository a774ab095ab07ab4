"""Planck's integrals, means over groups, opacity tables, and what is refused among them."""

import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import box, controller, python, solve
from scipy.integrate import quad

import hmpn_riemann as hmpn
from hmpn_riemann import (
    Groups,
    Inflow,
    InputError,
    Material,
    Medium,
    Model,
    OpacityTable,
    PerGroup,
    Spectrum,
)

EDGES = [0, 1e-5, 0.1, 1, 2.9, 3.1, 10, 50, 300, np.inf]
THREE = Groups([0, 1, 4, np.inf])
PROTON = 1.6726e-24


def share(low, high):
    """Of a black body with T = 1. The factor exp(-low) is taken out, to keep the digits."""

    def density(x):
        return x**3 * np.exp(low - x) / -np.expm1(-x)

    return (
        15
        / np.pi**4
        * np.exp(-low)
        * quad(density, low, min(high, low + 80), epsabs=0, epsrel=1e-13)[0]
    )


@pytest.mark.parametrize("T", [1e-3, 0.5, 1, 7, 1e4])
def test_planck_s_integrals_in_python_and_in_the_kernel(T):
    model = Model(1, 1, c=3, a=2, groups=Groups(EDGES))
    truth = 6 * T**4 * np.array([share(a / T, b / T) for a, b in itertools.pairwise(EDGES)])
    assert model.blackbody(T)[::2] == pytest.approx(truth, rel=1e-10, abs=1e-290)
    assert model.blackbody(T).sum() == pytest.approx(6 * T**4, rel=1e-14)
    heavy = Medium(1e6, material=Material.power_law(1e40, 1), temperature=T)
    frame = solve(model, box(3), model.isotropic(0), 0.1, medium=heavy)
    assert frame.group_energy[:, 0] == pytest.approx(truth, rel=1e-10, abs=1e-280)


def test_the_shares_sum_to_one_at_any_temperature_and_for_any_edges():
    T = np.array([0, 5e-324, 1e-200, 1e-3, 1, 1e3, 1e70])
    for groups in (Groups(EDGES), Groups([1, 2, 3]), Groups([1, 2])):
        shares, slopes = groups.shares_and_slopes(T)
        assert shares.sum(axis=0) == pytest.approx(1, 1e-14) == slopes.sum(axis=0)
        assert shares.min() >= 0 and shares[0, 0] == 1
    B = [T**4 * THREE.planck(T) for T in (1 - 1e-5, 1 + 1e-5)]
    assert THREE.shares_and_slopes(1.0)[1] == pytest.approx((B[1] - B[0]) / 8e-5, rel=1e-7)


@pytest.mark.parametrize("T", [1e-3, 1, 1e4])
def test_a_spectrum_is_integrated_over_each_group_with_its_tails(T):
    model = Model(1, 1, groups=Groups(T * THREE.edges))
    planck = Spectrum(lambda nu: np.array([1, 2]) * 15 / np.pi**4 * nu**3 / np.expm1(nu / T))
    assert model.isotropic(planck) == pytest.approx(np.outer(model.blackbody(T), [1, 2]), rel=1e-9)


def opacities(groups, field, T, shape=(4,)):
    """Planck's and Rosseland's means, as a frame has them for sigma_a and sigma_s."""
    model = Model(1, len(shape), groups=groups)
    medium = Medium(field, field, material=Material.power_law(1, 1), temperature=T)
    frame = controller(model, box(*shape), model.isotropic(0), 0, medium=medium).frame()
    return [
        np.array([frame.field(f"{name}[{g}]") for g in range(len(groups))])
        for name in ("sigma_a", "sigma_s")
    ]


def test_the_means_of_a_spectrum_that_differs_from_cell_to_cell():
    rho, power = np.array([[1, 2, 0], [5, 1e-3, 1.0]]), np.array([[2, 2, 2], [1, 1, 0.5]])
    T = np.array([[0.6, 1, 1], [2.5, 40, 0.9]])

    def f(nu, T, cell=...):
        return rho[cell] / (nu ** power[cell] * np.sqrt(T) + 0.1)

    planck, rosseland = opacities(THREE, Spectrum(f), T, T.shape)
    assert not planck[:, 0, 2].any() and not rosseland[:, 0, 2].any()
    for cell, (g, limits) in itertools.product(
        zip(*rho.nonzero(), strict=True), enumerate(itertools.pairwise(THREE.edges))
    ):

        def mean(weight, sign, cell=cell, limits=limits):
            low, high = limits[0] / T[cell], min(limits[1] / T[cell], 80)
            total = quad(lambda x: weight(x) * f(x * T[cell], T[cell], cell) ** sign, low, high)[0]
            return (total / quad(weight, low, high)[0]) ** sign

        assert planck[g][cell] == pytest.approx(mean(lambda x: x**3 / np.expm1(x), 1), rel=1e-3)
        assert rosseland[g][cell] == pytest.approx(
            mean(lambda x: x**4 / np.sinh(x / 2) ** 2, -1), rel=1e-3
        )


def test_a_spectrum_in_matter_at_zero():
    cold = opacities(THREE, Spectrum(lambda nu, T: 2.0), 0.0)
    assert np.array(cold) == pytest.approx(2, rel=1e-9)
    model = Model(2, 1, groups=THREE)
    medium = Medium(Spectrum(lambda nu, T: 1 / (nu * T) ** 3), material=Material.power_law(1, 1))
    frame = solve(model, box(20), model.isotropic(0), 5, Inflow.blackbody(1), medium=medium)
    assert 0.5 < frame.temperature[0] < 1 and abs(frame.ledger.imbalance) < 1e-12


def power_table():
    rho, T = np.geomspace(0.01, 100, 5), np.geomspace(0.1, 10, 4)
    kappa = np.array([9.0, 3, 1])[:, None, None] * np.sqrt(rho)[:, None] / T**2
    return OpacityTable(rho, T, [0.1, 1, 4, 30], kappa / 2, kappa)


def test_a_table_is_a_power_law_inside_and_takes_the_nearest_edge_outside():
    rho, T = np.array([0.3, 0, 1e3, 2]), np.array([0.7, 1, 1, 0])
    planck, rosseland = opacities(THREE, power_table().at_density(rho), T)
    truth = np.outer([9, 3, 1], rho * np.sqrt(np.clip(rho, 0.01, 100)) / np.clip(T, 0.1, 10) ** 2)
    assert planck == pytest.approx(truth, rel=1e-12) and rosseland == pytest.approx(truth / 2)


@pytest.mark.parametrize("material", [None, Material.power_law(1e9, 1)])
def test_the_ledger_counts_the_cells_outside_a_table(material):
    model = Model(1, 1, groups=THREE)
    medium = Medium(power_table().at_density([1, 1, 1e3, 1]), 0, 0, material, [1, 0.01, 1, 2])
    ledger = solve(model, box(4), model.isotropic(0), 1, medium=medium).ledger
    assert (ledger.off_table, ledger.table_lookups) == ((10, 20) if material else (2, 4))


def test_the_summary_says_how_often_a_table_was_left():
    Path("script.py").write_text(
        "import hmpn_riemann as h\n"
        "def setup(**options):\n"
        "    table = h.OpacityTable([1], [1, 2], [0, 9], [[[1, 2]]], [[[1, 2]]])\n"
        "    run = h.Options.of(1, 4, 1, **options)\n"
        "    model, domain = run.model_and_domain([0], [1], groups=h.Groups(table.edges))\n"
        "    medium = h.Medium(table.at_density(1), temperature=[1, 1, 1, 3])\n"
        "    start = model.isotropic(0)\n"
        "    problem = {'initial': start, 'boundary': h.Vacuum(), 'medium': medium}\n"
        "    return run.controller(model, domain, {}, **problem)\n"
        "h.run_application()\n"
    )
    assert "1 of 4 look-ups, or 25.00%" in python("script.py").stdout


def ionmix_text(state_blocks=12):
    table, lines = (
        power_table(),
        [f"{4:10}{5:10}", " atomic #s of gases: 1", " fractions: 1", f"{3:12}"],
    )
    blocks = [
        table.temperatures,
        table.densities / PROTON,
        *[-np.ones(20)] * state_blocks,
        table.edges,
    ]
    for block in [*blocks, table.rosseland, table.planck, 7 * table.planck]:
        words = [f"{value:12.5E}" if value < 0 else f"{value:12.6E}" for value in block.ravel()]
        lines += ["".join(words[i : i + 4]) for i in range(0, len(words), 4)]
    return "\n".join(lines) + "\n"


def read(text):
    Path("table.cn4").write_bytes(text.encode())
    return OpacityTable.read_ionmix("table.cn4", PROTON)


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: ionmix_text(13),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\ufeff" + text,
        lambda text: text.replace("\n", "  \t\n") + "\n\n",
        lambda text: text.replace("E", "D").rstrip(),
        lambda text: text.replace("E", "d"),
    ],
)
def test_an_ionmix_file_reads_the_same_in_any_dress(change):
    table, truth = read(change(ionmix_text())), power_table()
    for name in ("densities", "temperatures", "edges", "rosseland", "planck"):
        assert getattr(table, name) == pytest.approx(getattr(truth, name), rel=1e-6)


def with_line(number, change):
    lines = ionmix_text().splitlines()
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: an IONMIX table has the numbers"),
        (ionmix_text()[:40], "line 2: .*cut short"),
        (ionmix_text()[:-5], "line 113: .*cut short"),
        (ionmix_text()[:-98], "line 111: .*cut short"),
        (ionmix_text() * 2, "line 114"),
        (
            with_line(70, lambda line: "-1.00000E+00" + line[12:]),
            "line 70: a Rosseland .* negative",
        ),
        (with_line(90, lambda line: "         NaN" + line[12:]), "line 90: .*not a finite number"),
        (with_line(5, lambda line: line[12:] + line[:12]), "line 5: the temperatures must"),
        (with_line(68, lambda line: line[:12] * 4), "line 68: the group edges must"),
        (with_line(4, lambda line: "0.500000E+00" * 4 + line), "line 113: .*too long"),
        (with_line(1, lambda line: "9999999999" * 2), "line 113: .*cut short"),
    ],
    ids=range(11),
)
def test_a_bad_ionmix_file_is_refused_with_its_line(text, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"table.cn4, {message}"):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def older_text():
    """Four densities from 1e22 and five temperatures from 0.1 eV, with fields that touch."""
    lines = ionmix_text().splitlines()
    grids = "".join(f"{value:12.5E}" for value in (1, 22, 2 / 3, -1))
    return "\n".join([*lines[:3], grids + lines[3], *lines[7 + 40 :]]) + "\n"


@pytest.mark.parametrize(
    "change",
    [str, lambda text: "\ufeff" + text.replace("\n", "  \r\n"), lambda text: text + "\n \n"],
)
def test_the_older_form_of_ionmix(change):
    table, truth = read(change(older_text())), power_table()
    assert table.densities == pytest.approx(PROTON * np.geomspace(1e22, 1e26, 5))
    assert table.temperatures == pytest.approx(truth.temperatures, rel=1e-4)
    assert table.emission == pytest.approx(7 * truth.planck, rel=1e-6)


@pytest.mark.parametrize("text", [ionmix_text(), older_text()], ids=["newer", "older"])
def test_a_file_without_opacities_says_so(text):
    with pytest.raises(InputError, match="no opacities"):
        read("\n".join(text.splitlines()[:-46]))


@pytest.mark.parametrize("line", [5, 6])
def test_a_table_may_begin_at_zero_temperature_or_density(line):
    table = read(with_line(line, lambda text: f"{0:12.6E}" + text[12:]))
    planck, _ = opacities(THREE, table.at_density(2), 3.0)
    assert planck[:, 0] == pytest.approx(np.array([9, 3, 1]) * 2**1.5 / 9, rel=1e-5)


def flat_table(rosseland, planck, emission=None):
    means = (None if m is None else np.full((3, 1, 1), m) for m in (rosseland, planck, emission))
    return OpacityTable([1], [1], THREE.edges, *means).at_density(1)


@pytest.mark.parametrize("material", [None, Material.power_law(1e12, 1)])
@pytest.mark.parametrize(
    ("groups", "sigma"),
    [
        (THREE, flat_table(10, 1e-3)),
        (THREE, hmpn.Means(1e-3, 10)),
        (None, hmpn.Means(1e-3, 10)),
        (None, hmpn.Means(lambda T: 1e-3 + 0 * T, lambda T: 10 + 0 * T)),
    ],
)
def test_what_the_rosseland_mean_has_beyond_the_planck_mean_scatters(groups, sigma, material):
    model, medium = Model(3, 1, groups=groups), Medium(sigma, material=material)
    sides = {"x_lower": Inflow.blackbody(1), "x_upper": hmpn.Vacuum()}
    frame = solve(model, box(20), model.isotropic(0), 60, sides, medium=medium)
    assert 4 * frame.currents["x_upper"][1] == pytest.approx(4 / 3 / (10 + 1.4209), rel=0.015)


def test_grey_means_emit_with_one_and_diffuse_with_the_other():
    model, T = Model(3, 1), (1 + np.arange(40.0)) ** 0.25
    medium = Medium(hmpn.Means(1e3, 10), temperature=T)
    frame = solve(model, box(40, upper=40), model.blackbody(T), 30, hmpn.Vacuum(), medium=medium)
    assert frame.flux[0, 20] == pytest.approx(-1 / 30, rel=0.02)


@pytest.mark.parametrize("scheme", ["default", "implicit"])
@pytest.mark.parametrize("material", [None, Material.power_law(1e12, 1)])
@pytest.mark.parametrize("planck", [5, 0])
def test_a_table_emits_with_its_emission_mean(material, planck, scheme):
    model = Model(2, 1, groups=THREE)
    medium = Medium(flat_table(planck, planck, 0.125), material=material, temperature=1)
    frame = solve(model, box(4), model.isotropic(0), 40, medium=medium, scheme=scheme)
    truth = THREE.planck(1) * 0.125 * (1 / planck if planck else 40)
    assert frame.group_energy[:, 0] == pytest.approx(truth, rel=1e-5)


def test_a_band_that_is_one_percent_wide_is_found_anywhere():
    model = Model(1, 1, groups=Groups([0.1, 1, 10, 100]))
    for nu in np.geomspace(0.11, 90, 20):
        band = Spectrum(lambda x, nu=nu: (nu < x < 1.01 * nu) / (0.01 * nu))
        assert model.isotropic(band).sum() == pytest.approx(1, rel=1e-8)


def test_a_spectrum_of_samples_or_of_lines():
    model = Model(1, 1, groups=THREE)
    tent = Spectrum.from_samples([0, 2, 6], np.outer([0, 2, 0], [1, 10]))
    assert model.isotropic(tent)[::2] == pytest.approx(np.outer([0.5, 4.5, 1], [1, 10]))
    assert model.isotropic(Spectrum.lines([0.5, 4, 7], [1, 2, 3]))[::2].tolist() == [1, 0, 5]
    with pytest.raises(InputError, match="line at nu = 3"):
        Model(1, 1, groups=Groups([1, 2])).isotropic(Spectrum.lines(3, 1))
    with pytest.raises(InputError, match="sigma_a is an opacity"):
        problem(sigma_a=tent)


def test_the_outer_groups_emit_with_means_that_cover_their_radiation():
    model = Model(1, 1, groups=Groups([0.5, 1, 2, 4]))
    medium = Medium(Spectrum(lambda nu, T: 1e-6 * nu**2), temperature=0.01)
    emitted = solve(model, box(4), model.isotropic(0), 1, medium=medium).ledger.emitted
    assert emitted / (1e-6 * 0.01**6) == pytest.approx(40 * np.pi**2 / 21, rel=2e-3)


def test_a_material_may_have_empty_cells_where_nothing_absorbs():
    rho, model = np.array([0, 0, 2, 2.0]), Model(2, 1)
    matter = Material.power_law(rho, 1)
    medium = Medium(lambda T: rho / T, material=matter, temperature=0.5)
    frame = solve(model, box(4), model.isotropic(0), 200, Inflow.blackbody(1), medium=medium)
    assert frame.temperature == pytest.approx([0.5, 0.5, 1, 1], rel=1e-4)
    with pytest.raises(InputError, match="sigma_a must be 0 where .* in cell 0"):
        solve(model, box(4), model.isotropic(0), 1, medium=Medium(1, material=matter))


def test_a_black_body_that_varies_calls_its_function_once_for_all_groups():
    def calls(groups, kind):
        times, model = [], Model(1, 1, groups=groups)
        inflow = kind(lambda t: times.append(t) or 1 + t)
        solve(model, box(4), model.isotropic(0), 2, {"x_lower": inflow, "x_upper": hmpn.Vacuum()})
        return len(times)

    assert calls(THREE, Inflow.blackbody) < 1.5 * calls(None, Inflow.blackbody)
    with pytest.raises(InputError, match="temperature of .* must not be negative"):
        problem(None, Inflow.blackbody(lambda t: -1))


def test_a_table_in_real_units_runs():
    table = read(ionmix_text())
    model = Model(2, 1, c=2.998e10, a=137.2, groups=Groups(table.edges))
    medium = Medium(table.at_density(30), material=Material.power_law(3e10, 1), temperature=1)
    frame = solve(model, box(20), model.blackbody(1), 1e-9, Inflow.blackbody(100), medium=medium)
    assert 2 < frame.temperature[0] < 100 and abs(frame.ledger.imbalance) < 1e-12


def problem(groups=THREE, boundary=None, lights=None, scheme="default", **medium):
    model = Model(2, 1, groups=groups)
    options = {"medium": Medium(**medium), "lights": lights, "scheme": scheme}
    return solve(model, box(4), model.isotropic(0), 0.1, boundary, **options)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Groups([0, 2, 2, 3]), "edges must increase"),
        (lambda: Groups([0, np.inf, np.inf]), "edges must increase"),
        (lambda: Groups([-1, 2]), "edges must not be negative"),
        (lambda: Groups([0, np.nan]), "edges must not be negative or NaN"),
        (lambda: Groups(4), "edges must be a list"),
        (lambda: Groups.fixed([0.5, 0.4]), "shares must sum to 1"),
        (lambda: Groups.fixed([1.5, -0.5]), "shares must not be negative"),
        (lambda: Model(2, 1, groups=[0, 1]), "groups must be Groups"),
        (lambda: Model(2, 1, groups=THREE).isotropic(1), "energy E has no spectrum"),
        (lambda: problem(sigma_a=PerGroup([1, 2])), "sigma_a is a PerGroup of 2 values"),
        (lambda: problem(sigma_s=PerGroup([1, -2, 1])), "sigma_s of group 1 must not be negative"),
        (lambda: problem(sigma_a=PerGroup([1, np.ones(5), 1])), "sigma_a of group 1 has the shape"),
        (lambda: problem(source=1), "source has no spectrum"),
        (lambda: problem(source=lambda t: 1), "source has no spectrum"),
        (lambda: problem(boundary=Inflow.isotropic(1)), "x_lower has no spectrum"),
        (lambda: problem(lights=[hmpn.Beam("x_lower", 1, [1])]), "beam's E has no spectrum"),
        (lambda: problem(source=Spectrum(lambda nu: 1)), "source has no finite integral"),
        (lambda: problem(source=Spectrum(lambda nu: -1)), "source must not be negative"),
        (lambda: problem(source=Spectrum(lambda nu, T: 1)), r"source must be a function f\(nu\)"),
        (lambda: problem(sigma_a=Spectrum(lambda nu: 1)), r"f\(nu, T\)"),
        (lambda: problem(sigma_a=Spectrum(lambda nu, T: 2 - nu)), "sigma_a is negative or NaN"),
        (lambda: problem(sigma_a=Spectrum(lambda nu, T: nu * np.ones(5))), "returned the shape"),
        (
            lambda: problem(None, sigma_a=PerGroup([1])),
            "sigma_a is a PerGroup, but the model has no",
        ),
        (lambda: problem(Groups.fixed([1]), sigma_a=Spectrum(np.add)), "Groups.fixed has none"),
        (
            lambda: problem(Groups([0, 2, 4, 9]), sigma_a=power_table().at_density(1)),
            "edges differ",
        ),
        (lambda: problem(source=power_table().at_density(1)), "source cannot be given as an opac"),
        (lambda: problem(scheme="paper"), "not for groups"),
        (lambda: power_table().at_density(-1), "density rho must not be negative"),
        (
            lambda: OpacityTable([1], [1], [0, 1], [[[-1]]], [[[1]]]),
            "rosseland must not be negative",
        ),
        (lambda: OpacityTable([1], [1], [0, 1], [[[1]]], [1]), "planck has the shape"),
        (lambda: OpacityTable([2, 1], [1], [0, 1], 1, 1), "densities must be .* increase"),
        (lambda: OpacityTable.read_ionmix("none.cn4", PROTON), "cannot read the table none.cn4"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
