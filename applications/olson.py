"""A source heats foam around blocks of aluminium, whose opacities have edges, with groups in 2D.

From G. L. Olson (2020), as E. Steinberg and S. I. Heizler (2023) state it. Lengths and times are in
cm, and temperatures and photon energies in keV.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

WIDTH, DENSITY, COLD, SOURCE_TEMPERATURE = 3.8, 0.001, 0.01, 0.5
BLOCKS: list[Any] = [([0.5, 0.5], [1.5, 1.5]), ([1.5, 1.5], [2.5, 2.5]), ([1.5, 0], [2.5, 0.5])]
EDGES = [0.008, 0.01, 0.1, 0.3, 1.5, 8.0]  # of absorption, and the end of the source's spectrum


def foam(nu: Any, T: Any) -> Any:
    """The opacity per mass."""
    free = 3e6 * (0.008 / nu) ** 2 / (1 + 200 * T**1.5)
    hard = free * np.sqrt(0.3 / nu) + 4e4 * (0.3 / nu) ** 2.5 / (1 + 8000 * T**2)
    return np.where(nu < 0.008, np.minimum(1e7, 1e9 * T**2), np.where(nu < 0.3, free, hard))


def aluminium(nu: Any, T: Any) -> Any:
    """The opacity per mass."""
    free = 1e7 * (0.01 / nu) ** 2 / (1 + 20 * T**1.5)
    middle = free + np.where(nu < 0.1, 0, 1e6 * (0.1 / nu) ** 2 / (1 + 200 * T**2))
    hard = free * np.sqrt(1.5 / nu) + 1e5 * (1.5 / nu) ** 2.5 / (1 + 1000 * T**2)
    return np.where(nu < 0.01, np.minimum(1e7, 1e8 * T), np.where(nu < 1.5, middle, hard))


def energy(capacity: float, chi: float) -> Callable[[Any], Any]:
    """e(T) of matter that is ionised at about the temperature chi."""
    return lambda T: capacity * (T + (T + chi) * 2 / (1 + np.sqrt(1 + 4 * np.exp(chi / T))))


def setup(
    degree: int = 3, num_cells: Any = 76, tfinal: float = 3.0, per_decade: int = 6, **options: Any
) -> Any:
    """The controller.

    Args:
        per_decade: about so many groups in each decade of the photon energy
    """
    counts = np.ceil(checks.integer("per_decade", per_decade, 1) * np.diff(np.log10(EDGES))).astype(
        int
    )
    pieces = (
        np.geomspace(a, b, n, endpoint=False)
        for a, b, n in zip(EDGES, EDGES[1:], counts, strict=False)
    )
    groups = hmpn.Groups([0, *np.concatenate(list(pieces)), np.inf])
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [WIDTH, WIDTH], groups=groups)
    is_metal = np.sum([hmpn.box_fraction(domain, *block) for block in BLOCKS], axis=0) >= 0.5
    matter = [
        hmpn.Material.from_function(energy(*each), 1e-4, 10) for each in [(0.1, 0.1), (0.5, 0.3)]
    ]
    source = SOURCE_TEMPERATURE**4 * np.exp(-18.7 * np.hypot(*domain.grid.p_centers) ** 3)
    medium = hmpn.Medium(
        sigma_a=hmpn.Spectrum(
            lambda nu, T: DENSITY * np.where(is_metal, aluminium(nu, T), foam(nu, T))
        ),
        source=hmpn.PerGroup([share * source for share in groups.planck(SOURCE_TEMPERATURE)]),
        material=hmpn.Material.by_cell(matter, is_metal),
        temperature=COLD,
    )
    return run.controller(
        model,
        domain,
        {"problem": "olson"},
        initial=model.blackbody(COLD),
        medium=medium,
        boundary=hmpn.Reflective(),
    )


def setplot(plotdata: Any) -> Any:
    hmpn.plot_temperature(plotdata)
    hmpn.plot_radiation_temperature(plotdata)
    hmpn.plot_spectrum(plotdata, point=[1.0, 1.0])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
