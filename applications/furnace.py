"""Hot gas fills a square furnace, and heats its cold, grey walls."""

from typing import Any

import numpy as np
from scipy.special import roots_sh_legendre

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 1e-4
ELEMENTS = 100  # of each wall, in the radiosity method


def setup(
    degree: int = 5,
    num_cells: Any = 40,
    tfinal: float = 10.0,
    opacity: float = 1.0,
    emissivity: float = 0.5,
    **options: Any,
) -> Any:
    """The controller. Fluxes are in units of the gas's sigma T^4.

    Args:
        opacity: of the gas. The furnace's width is 1
        emissivity: of the walls
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [1, 1], a=4)
    return run.controller(
        model,
        domain,
        {"problem": "furnace", "opacity": opacity, "emissivity": emissivity},
        initial=model.isotropic(0),
        medium=hmpn.Medium(checks.number("opacity", opacity), temperature=1),
        boundary=hmpn.Wall(emissivity),
    )


def incident_flux(opacity: float, emissivity: float, edges: Any) -> Any:
    """Its means between these places along a wall, by the radiosity method."""
    s, sines = (np.arange(ELEMENTS) + 0.5) / ELEMENTS, (np.arange(2000) + 0.5) / 1000 - 1
    cosines, (polar, weights) = np.sqrt(1 - sines**2), roots_sh_legendre(16)
    # Equal steps in the sine of the angle to the normal carry equal fluxes.
    to_side = (np.where(sines > 0, 1, 0) - s[:, None]) / sines
    length = np.minimum(to_side, 1 / cosines)
    place = np.where(to_side < 1 / cosines, length * cosines, s[:, None] + length * sines)
    tilts = np.cos(polar * np.pi / 2)
    passed = np.exp(-opacity * length[..., None] / tilts) @ (2 * weights * tilts**2) / len(sines)
    elements = np.minimum(place * ELEMENTS, ELEMENTS - 1).astype(int)
    seen = np.array([np.bincount(*pair, ELEMENTS) for pair in zip(elements, passed, strict=True)])
    flux = np.linalg.solve(np.eye(ELEMENTS) - (1 - emissivity) * seen, 1 - seen.sum(axis=1))
    sums = np.interp(edges, np.linspace(0, 1, ELEMENTS + 1), np.append(0, np.cumsum(flux)))
    return np.diff(sums) / (ELEMENTS * np.diff(edges))


def report(frame: hmpn.Frame) -> list[str]:
    given, (incoming, outgoing) = frame.parameters, frame.side_flux("x_upper")
    true = incident_flux(given["opacity"], given["emissivity"], frame.edges[1])
    return [
        f"mean net flux into a wall: {np.mean(outgoing - incoming):.4f}",
        f"L1 error of the incident flux along it: {np.abs(outgoing - true).sum() / true.sum():.2%}",
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_side_flux(plotdata, "x_upper")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
