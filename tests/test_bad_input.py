"""Bad input is refused early and by name, and input in any reasonable form is taken."""

import numpy as np
import pytest
from helpers import box, controller, smooth_state, solve

import hmpn_riemann as hmpn

MODEL = hmpn.Model(2, 2)


def cells(value, background=1.0):
    array = np.full((6, 5), background)
    array[3, 2] = value
    return array


def state(row, value):
    q = MODEL.isotropic(np.ones((6, 5)))
    q[row, 3, 2] = value
    return q


def make(initial=None, tfinal=1, **options):
    return controller(
        MODEL, box(6, 5), state(0, 1) if initial is None else initial, tfinal, **options
    )


def sides(**changes):
    return dict.fromkeys(["x_lower", "x_upper", "y_lower", "y_upper"], hmpn.Vacuum()) | changes


BAD_CELL = r".*cell \(3, 2\)"
REFUSED = [
    (lambda: hmpn.Model(0, 2), "degree"),
    (lambda: hmpn.Model(2.5, 2), "degree"),
    (lambda: hmpn.Model(17, 2), "degree.* 16"),
    (lambda: hmpn.Model(2, 4), "num_dim"),
    (lambda: hmpn.Model(2, 2, "hmp"), "closure.*did you mean 'hmpn'"),
    (lambda: hmpn.Model(2, 2, c=0), "c must"),
    (lambda: hmpn.Model(2, 2, geometry="spherical"), "num_dim=1"),
    (lambda: MODEL.beam(1, (0, 0)), "direction must not be zero"),
    (lambda: MODEL.beam(1, (1,)), "direction must have 2"),
    (lambda: MODEL.isotropic(cells(-1)), "energy.*negative" + BAD_CELL),
    (lambda: hmpn.Inflow.beam(1, (0, 0)), "direction"),
    (lambda: hmpn.Medium(sigma_a=cells(-1)), "sigma_a.*negative" + BAD_CELL),
    (lambda: hmpn.Medium(source=cells(np.nan)), "source.*NaN" + BAD_CELL),
    (lambda: hmpn.Medium(anisotropy=[1, 2]), "anisotropy"),
    (lambda: hmpn.Material.power_law(1, -1), "must increase"),
    (lambda: hmpn.Material.from_table([1, 2, 3], [1, 3, 2]), "must increase"),
    (lambda: hmpn.Material.from_function(lambda T: T / (1 + T**2)), "must increase"),
    (lambda: make(np.ones((6, 5, 6))), "initial has the shape"),
    (lambda: make(state(4, np.nan)), "initial.*NaN" + BAD_CELL),
    (lambda: make(state(0, -1)), "initial.*negative" + BAD_CELL),
    (lambda: make(state(1, 1.01)), r"initial has \|flux\| > E" + BAD_CELL),
    (lambda: make(tfinal=-1), "tfinal"),
    (lambda: make(order=3), "order"),
    (lambda: make(filter_strength=-1), "filter_strength"),
    (lambda: make(medium=hmpn.Medium(sigma_s=np.ones(5))), "sigma_s has the shape"),
    (lambda: make(boundary=sides(left=hmpn.Vacuum())), "side 'left'"),
    (lambda: make(boundary={"x_lower": hmpn.Vacuum()}), "lacks the side x_upper"),
    (lambda: make(boundary=sides(y_upper=hmpn.Periodic())), "y_upper is periodic.*y_lower"),
    (
        lambda: make(boundary=sides(x_lower=hmpn.Inflow.isotropic(np.ones(6)))),
        "x_lower has the shape",
    ),
    (lambda: controller(MODEL, box(6), MODEL.isotropic(1), 1), "num_dim"),
    (lambda: controller(MODEL, box(10**6, 10**6), MODEL.isotropic(1), 1), "GB of memory"),
    (
        lambda: controller(hmpn.Model(1, 1, geometry="spherical"), box(9, lower=-1), [1, 0], 1),
        "negative radius",
    ),
    (lambda: hmpn.box_fraction(box(6, 5), [0, 1], [1, 0]), "corners"),
]


@pytest.mark.parametrize(("attempt", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_it_is_refused_before_the_first_step(attempt, message):
    with pytest.raises(hmpn.InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    ("late", "message"),
    [(cells(np.nan), "NaN" + BAD_CELL), (cells(-1), "negative" + BAD_CELL), (np.ones(7), "shape")],
)
def test_a_function_that_goes_wrong_stops_the_run_and_leaves_the_frames(late, message):
    def lamp(t):
        return late if t > 0.5 else 1.0

    claw = make(medium=hmpn.Medium(source=lamp))
    claw.output_format, claw.num_output_times = "hdf5", 4
    with pytest.raises(hmpn.InputError, match=rf"at t = 0\.5\d+, .*source \(lamp\).*{message}"):
        claw.run()
    np.testing.assert_allclose(hmpn.load_frame().energy, 1.5)


def test_an_opacity_that_goes_wrong_as_the_matter_heats():
    matter = hmpn.Material.power_law(1, 1)
    medium = hmpn.Medium(lambda T: np.sqrt(0.2 - T) + 1, material=matter)
    with pytest.raises(hmpn.InputError, match="at t = .*sigma_a.*NaN.*cell"):
        make(medium=medium).run()


def test_a_time_step_beyond_the_speed_of_light():
    claw = make()
    claw.solver.cfl_desired = 1.2
    with pytest.raises(hmpn.InputError, match="CFL"):
        claw.run()


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(int),
        lambda a: a.astype(np.float32),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    ],
)
def test_arrays_in_any_form(form):
    def energy(form):
        medium = hmpn.Medium(form(cells(3)), form(cells(0)), form(cells(2)))
        inflow = hmpn.Inflow.isotropic(form(np.arange(5.0)))
        return solve(
            MODEL, box(6, 5), form(state(0, 4)), 1, sides(x_lower=inflow), medium=medium
        ).energy

    np.testing.assert_array_equal(energy(form), energy(np.array))


def test_a_beam_in_single_precision():
    start = MODEL.beam(np.random.default_rng(0).random((6, 5)), (1, 3)).astype(np.float32)
    assert solve(MODEL, box(6, 5), start, 1).energy.sum() == pytest.approx(start[0].sum())


def test_the_arrays_of_the_user_are_left_alone():
    start = np.asfortranarray(smooth_state(MODEL, *box(6, 5).grid.p_centers))
    before = start.copy()
    solve(MODEL, box(6, 5), start, 1)
    np.testing.assert_array_equal(start, before)
