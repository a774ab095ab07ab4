"""Sunlight and thermal radiation in a layered atmosphere above a Lambertian ground.

The test problems of DISORT, by K. Stamnes and others (1988), Applied Optics 27, 2502. The
coordinate is the optical depth from the top.
"""

from typing import Any, NamedTuple

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 1e-4


class Case(NamedTuple):
    """Lists are by layer, from the top."""

    depths: list[float]  #: of each layer's base
    albedos: list[float]
    moments: list[Any]  #: of each layer's phase function
    cosine: float  #: of the beam
    beam: float  #: its E
    sky: float = 0.0  #: the isotropic intensity that enters the top
    ground: float = 0.0  #: the intensity that the ground emits
    reflectance: float = 0.0  #: of the ground
    planck: Any = ((0.0, 0.0),)  #: each layer's intensity b0 + b1 tau


_HG, _WHITE = hmpn.henyey_greenstein, [1 - 1e-6]
# fmt: off
CASES = {
    "1a": Case([0.03125], [0.2], [[1]], 0.1, 10 * np.pi),
    "1b": Case([0.03125], _WHITE, [[1]], 0.1, 10 * np.pi),
    "1d": Case([32], [0.2], [[1]], 0.1, 10 * np.pi),
    "1e": Case([32], _WHITE, [[1]], 0.1, 10 * np.pi),
    "2a": Case([0.2], [0.5], [hmpn.rayleigh()], 0.080442, np.pi),
    "3a": Case([1], _WHITE, [_HG(0.75)], 1, np.pi),
    "3b": Case([8], _WHITE, [_HG(0.75)], 1, np.pi),
    "6c": Case([1], [0], [[1]], 0.5, 200, reflectance=0.5),
    "7d": Case([1], [0.5], [_HG(0.8)], 0.5, 200, 101.805, 0, 1, [(146.199835, -117.320855)]),
    "9c": Case(
        [1, 3, 6, 10, 15, 21], [0.65, 0.7, 0.75, 0.8, 0.85, 0.9],
        [(k / 7) ** np.arange(9) for k in range(1, 7)], 0.5, np.pi, 1.9392, 0.874209, 0.5,
        [(1.1907401, 0.0527060), (1.2167230, 0.0267230), (1.2427298, 0.0180541),
         (1.2687709, 0.0137140), (1.2948564, 0.0111054), (1.3209953, 0.0093628)]),
}
# DISORT 4.0.99's results, as the tests of PythonicDISORT 1.5 keep them. First the flux that leaves
# the top and the one that reaches the ground, and then the radiance that leaves the top.
FLUXES = {"1a": (0.0799451, 2.37785), "1b": (0.423017, 2.71873), "1d": (0.259686, 3.32522e-16),
    "2a": (0.0535063, 0.0652102), "6c": (1.4845, 13.5335), "7d": (312.563, 305.596),
    "9c": (4.68401, 4.73745)}
COSINES = np.array([0.237234, 0.408283, 0.591717, 0.762766, 0.898333, 0.980145])
RADIANCES = {"1b": (0.285194, 0.170045, 0.118642, 0.0925585, 0.0788164, 0.0723424),
    "1e": (1.39386, 1.11444, 0.962051, 0.875408, 0.826517, 0.802504),
    "3a": (0.15032, 0.119384, 0.0848819, 0.060884, 0.0469915, 0.0404111),
    "3b": (0.45664, 0.506612, 0.525589, 0.521522, 0.507559, 0.495759)}
# fmt: on


def _edges(case: Case, count: int) -> list[Any]:
    """They are finer toward the top, where the beam collides, and each layer has whole cells."""
    bases = np.array([0, *case.depths])
    tau = np.union1d(bases, bases[-1] * np.linspace(0, 1, 2000) ** 2)
    stretched = np.arcsinh(tau / (4 * case.cosine)) + tau / 2
    places = np.interp(bases, tau, stretched)
    numbers = np.rint(places / places[-1] * (count - len(bases) + 1)) + np.arange(len(bases))
    return [np.interp(np.interp(np.arange(count + 1), numbers, places), stretched, tau)]


def setup(
    degree: int = 11,
    num_cells: Any = 160,
    tfinal: float = 1.0,
    case: str = "3b",
    delta_m: bool = True,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        case: 1a, 1b, 1d, 1e, 2a, 3a, 3b, 6c, 7d or 9c
        delta_m: scale the forward peak of the phase function
    """
    own = CASES[case := checks.choice("case", case, list(CASES))]
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], own.depths[-1:], lambda n: _edges(own, n))
    (tau,) = domain.grid.p_centers
    layer = np.searchsorted(own.depths, tau)
    albedo, (b0, b1) = np.array(own.albedos)[layer], np.array(own.planck)[layer].T
    moments = np.array(own.moments)[layer if len(own.depths) > 1 else 0].T
    emissivity = 1 - own.reflectance
    sun = hmpn.Beam("x_lower", own.beam, (own.cosine, np.sqrt(1 - own.cosine**2), 0))
    return run.controller(
        model,
        domain,
        {"problem": "disort", "case": case, "delta_m": delta_m},
        initial=model.isotropic(0),
        medium=hmpn.Medium(
            1 - albedo,
            albedo,
            temperature=(4 * np.pi * (b0 + b1 * tau)) ** 0.25,
            anisotropy=moments,
            delta_m=delta_m,
        ),
        boundary={
            "x_lower": hmpn.Inflow.isotropic(4 * np.pi * own.sky),
            "x_upper": hmpn.Wall(emissivity, (4 * np.pi * own.ground / (emissivity or 1)) ** 0.25),
        },
        lights=[sun],
    )


def compare(frame: hmpn.Frame) -> dict[str, tuple[float, float]]:
    """Each published quantity: the frame's, and DISORT's."""
    case, rows = frame.parameters["case"], {}
    for name, side, true in zip(
        ("up", "down"), ("x_lower", "x_upper"), FLUXES.get(case, ()), strict=False
    ):
        rows[f"flux {name}"] = float(frame.side_flux(side)[1]), true
    if case in RADIANCES:
        found = frame.radiance([-COSINES, np.sqrt(1 - COSINES**2), 0 * COSINES], [0])
        for mu, *pair in zip(COSINES, found, RADIANCES[case], strict=True):
            rows[f"radiance at mu = {mu:.2f}"] = pair[0], pair[1]
    return rows


def report(frame: hmpn.Frame) -> list[str]:
    rows = compare(frame).items() if frame.steady else ()
    return [f"{name}: {a:.5g}, DISORT {b:.5g}: {a / b - 1:+.2%}" for name, (a, b) in rows]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_direct(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
