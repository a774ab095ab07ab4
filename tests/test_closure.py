"""The model, one state at a time."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import hmpn_riemann as hmpn
from hmpn_riemann.closure.harmonics import sphere_rule

seeds = st.integers(0, 10**6)


def mixture(model, energies, directions):
    beams = (
        model.beam(E, direction) for E, direction in zip(energies[1:], directions, strict=True)
    )
    return model.isotropic(energies[0]) + sum(beams)


@pytest.mark.parametrize(("degree", "num_dim"), [(1, 2), (2, 2), (4, 2), (2, 3), (3, 3)])
def test_the_formulas_of_the_paper_in_its_own_monomials(degree, num_dim):
    """The ansatz and the regularisation, by Gram matrices and quadrature."""
    rng, model = np.random.default_rng(degree), hmpn.Model(degree, num_dim)
    powers = itertools.product(range(degree + 1), range(degree + 1), range(2))
    alphas = np.array([alpha for alpha in powers if sum(alpha) <= degree])
    q = mixture(model, [1, 0.6, 0.3], rng.normal(size=(2, num_dim)))
    dq, (rays, weights) = rng.normal(size=len(q)), sphere_rule(120)
    U, dU = (np.array([model.monomial(each, alpha) for alpha in alphas]) for each in (q, dq))
    f = np.pad(q[1 : 1 + num_dim] / q[0], (0, 3 - num_dim))
    c0, basis = -3 * f / (2 + np.sqrt(4 - 3 * f @ f)), np.prod(rays ** alphas[:, :, None], axis=1)
    for axis, normal in enumerate(np.eye(3, dtype=int)[:num_dim]):
        ansatz, matrix = (
            (weighted * rays[axis]) @ basis.T @ np.linalg.inv(weighted @ basis.T)
            for weighted in (basis * weights / (1 + c0 @ rays) ** p for p in (4, 5))
        )
        flux = [model.monomial(q, alpha + normal) for alpha in alphas]
        np.testing.assert_allclose(flux, ansatz @ U, atol=1e-8)
        product = model.jacobian(q, normal) @ dq
        found = [model.monomial(product, alpha) for alpha in alphas]
        np.testing.assert_allclose(found, matrix @ dU, atol=1e-8)
        speeds = np.sort(np.linalg.eigvals(matrix).real)[[0, -1]]
        np.testing.assert_allclose(model.wave_speeds(q, normal)[[0, -1]], speeds, atol=1e-7)


@given(st.integers(1, 12), st.integers(1, 3), seeds)
def test_speeds_are_real_and_at_most_c(degree, num_dim, seed):
    rng, model = np.random.default_rng(seed), hmpn.Model(degree, num_dim)
    q = mixture(model, 10 ** rng.uniform(-3, 0, 3), rng.normal(size=(2, num_dim)))
    normal = rng.normal(size=num_dim)
    speeds = model.wave_speeds(q, normal)
    assert np.isrealobj(speeds) and np.abs(speeds).max() <= 1
    assert speeds.sum() == pytest.approx(np.trace(model.jacobian(q, normal)), abs=1e-7)


@given(st.integers(1, 6), seeds)
def test_a_rotated_state_gives_a_rotated_answer(degree, seed):
    rng, model = np.random.default_rng(seed), hmpn.Model(degree, 3)
    turn = Rotation.random(random_state=seed).as_matrix()
    energies, beams, rays = rng.uniform(0.1, 1, 3), rng.normal(size=(2, 3)), rng.normal(size=(3, 5))
    q, turned = mixture(model, energies, beams), mixture(model, energies, beams @ turn.T)
    np.testing.assert_allclose(
        model.intensity(turned, turn @ rays), model.intensity(q, rays), atol=1e-9
    )
    speeds = model.wave_speeds(turned, turn @ rays[:, 0])
    np.testing.assert_allclose(speeds, model.wave_speeds(q, rays[:, 0]), atol=1e-9)


@pytest.mark.parametrize("pole", [*np.eye(3), *-np.eye(3)])
def test_a_flux_along_an_axis_is_no_special_case(pole):
    model, slab = hmpn.Model(4, 3), hmpn.Model(4, 1)
    q, along_x = (mixture(m, [1, 2], [n]) for m, n in [(model, pole), (slab, [1])])
    assert model.monomial(q, 5 * np.abs(pole).astype(int)) * pole.sum() == pytest.approx(
        slab.monomial(along_x, (5, 0, 0)), abs=1e-12
    )
    fastest = slab.wave_speeds(along_x, [1])[-1]
    assert model.wave_speeds(q, pole)[-1] == pytest.approx(fastest, abs=1e-12)


@pytest.mark.parametrize("f", [0.0, 0.3, 0.9, 0.999])
def test_degree_one_is_m1(f):
    eddington = (3 + 4 * f**2) / (5 + 2 * np.sqrt(4 - 3 * f**2))
    assert hmpn.Model(1, 2).pressure([1, 0, f])[1, 1] == pytest.approx(eddington, abs=1e-12)


def test_the_speeds_of_pn_are_the_gauss_nodes():
    model = hmpn.Model(7, 1, "pn")
    nodes = np.polynomial.legendre.leggauss(8)[0]
    np.testing.assert_allclose(model.wave_speeds(model.beam(1, [1]), [1]), nodes, atol=1e-13)


def test_the_matrix_of_mpn_is_the_derivative_of_its_flux():
    model = hmpn.Model(3, 2, "mpn")
    q = mixture(model, [1, 1, 0.5], [(1, 2), (-1, 0.3)])
    dq = np.random.default_rng(0).normal(size=len(q))
    ahead, behind = (model.monomial(q + h * dq, (3, 1, 0)) for h in (1e-5, -1e-5))
    product = model.jacobian(q, (1, 0)) @ dq
    assert model.monomial(product, (2, 1, 0)) == pytest.approx((ahead - behind) / 2e-5, abs=1e-8)


@pytest.mark.parametrize("closure", ["hmpn", "pn"])
@pytest.mark.parametrize("num_dim", [1, 2, 3])
def test_the_intensity_has_the_moments_that_it_came_from(closure, num_dim):
    model = hmpn.Model(5, num_dim, closure)
    q = mixture(model, [1, 0.8], [(0.6, 0.8, 0.3)[:num_dim]])
    np.testing.assert_allclose(model.from_intensity(lambda o: model.intensity(q, o)), q, atol=1e-10)


def test_an_intensity_of_the_ansatz_is_closed_exactly():
    def intensity(o):
        return (2 + o[0] * o[2]) / (1 - 0.7 * o[1]) ** 4

    model, (rays, weights) = hmpn.Model(3, 3), sphere_rule(200)
    true = weights @ (intensity(rays) * rays[0] * rays[1] ** 2 * rays[2])
    assert model.monomial(model.from_intensity(intensity), (1, 2, 1)) == pytest.approx(
        true, rel=1e-9
    )


def test_rows_are_the_energy_and_the_flux():
    model = hmpn.Model(12, 2)
    assert [hmpn.Model(4, d).num_moments for d in (1, 2, 3)] == [5, 15, 25]
    np.testing.assert_allclose(model.beam(2, (3, 4))[:3], [2, 1.2, 1.6])
    assert model.monomial(model.beam(2, (3, 4)), (6, 7, 0)) == pytest.approx(2 * 0.6**6 * 0.8**7)
    assert model.isotropic(np.ones((4, 5))).shape == (91, 4, 5)
