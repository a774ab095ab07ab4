"""Seeded mixtures of all the features on rough media. None may gain energy or leave the cone."""

import numpy as np
import pytest
from helpers import assert_physical, box, controller

import hmpn_riemann as hmpn

SPACES = [
    (1, "cartesian"),
    (2, "cartesian"),
    (3, "cartesian"),
    (1, "spherical"),
    (1, "cylindrical"),
    (2, "cylindrical"),
]


def mixture(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    num_dim, geometry = pick(*SPACES)
    groups = pick(None, None, hmpn.Groups([0, 1, 4, np.inf]))
    model = hmpn.Model(
        pick(1, 2, 3, 4), num_dim, pick("hmpn", "pn"), geometry=geometry, groups=groups
    )
    shape = tuple(rng.integers(3, (30, 14, 7)[num_dim - 1], num_dim).tolist())
    domain = box(*shape, upper=np.multiply(shape, 10 ** rng.uniform(-1.3, -0.7, num_dim)))

    def blocks(low, high):
        coarse = [n // 2 + 1 for n in shape]
        values = 10 ** rng.uniform(low, high, coarse) * (rng.random(coarse) < 0.5)
        return np.kron(values, np.ones([2] * num_dim))[tuple(map(slice, shape))]

    def given(E):
        return hmpn.PerGroup([E, 0.1 * E, E]) if groups else E

    size = blocks(-1, 6)
    sigma = pick(
        size,
        lambda T: size / (T + 1e-3) ** 2,
        *[hmpn.Spectrum(lambda nu, T: size / (nu + 0.1) ** 2)] * bool(groups),
    )
    material = pick(None, hmpn.Material.power_law(10 ** rng.uniform(-2, 6), pick(1, 4)))
    medium = hmpn.Medium(
        sigma, blocks(-1, 5), given(blocks(-3, 0) * pick(0, 1)), material, pick(0, 0.1)
    )
    inflows = hmpn.Inflow.blackbody(1), hmpn.Inflow.beam(given(1), [-0.8, 0.6, 0])
    sides = {
        f"{axis}_{end}": pick(hmpn.Vacuum(), hmpn.Reflective(), inflows[0])
        for axis in "xyz"[:num_dim]
        for end in ("lower", "upper")
    } | {"x_upper": pick(*inflows)}
    lights = [hmpn.Beam("x_upper", given(1), [-1, 0, 0])] * pick(0, 1) * (geometry == "cartesian")
    options = {"medium": medium, "lights": lights, "scheme": pick("default", "default", "implicit")}
    claw = controller(model, domain, model.isotropic(0), 12, sides, **options)
    claw.solver.cfl_desired = pick(0.3, 0.8)
    return claw


@pytest.mark.parametrize("seed", range(24))
def test_a_mixture_stays_bounded(seed):
    claw = mixture(seed)
    claw.run()
    frame, model = claw.frame(), claw.solver.scheme.model
    assert abs(frame.ledger.imbalance) < 1e-10
    # No more than this enters any cell, and the model focuses light by at most some hundreds.
    assert np.abs(frame.moments).max() < 1e3
    for moments in model.split(frame.q) if model.closure == "hmpn" else []:
        assert_physical(moments, model.basis.num_dim, 1e-5)
