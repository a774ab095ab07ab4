"""A source shines through a checkerboard of scatterers and absorbers.

From R. Li, P. Song and L. Zheng, "A Nonlinear Moment Model for Radiative Transfer Equation".
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn

ABSORBERS = [(1, 1), (3, 1), (5, 1), (2, 2), (4, 2), (1, 3), (5, 3), (2, 4), (4, 4), (1, 5), (5, 5)]
# At t = 3.2, from S. Schotthoefer and C. Hauck (2025), arXiv:2505.17284, divided by 2 pi.
PUBLISHED = {"total energy": 2.0802, "absorbed energy": 1.1195}


def medium(domain: Any) -> hmpn.Medium:
    """Cells that straddle two squares get the mean of their coefficients."""
    absorbing = sum(hmpn.box_fraction(domain, corner, np.add(corner, 1)) for corner in ABSORBERS)
    source = hmpn.box_fraction(domain, [3, 3], [4, 4])
    return hmpn.Medium(sigma_a=10 * absorbing, sigma_s=np.maximum(1 - absorbing, 0), source=source)


def setup(degree: int = 4, num_cells: Any = 200, tfinal: float = 3.2, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, 0], [7, 7])
    return run.controller(
        model,
        domain,
        {"problem": "lattice"},
        initial=model.isotropic(4 * np.pi * 1e-8),
        medium=medium(domain),
        boundary=hmpn.Vacuum(),
    )


def report(frame: hmpn.Frame) -> list[str]:
    lines = [f"smallest E: {frame.energy.min():.3g}"]
    if np.isclose(frame.t, 3.2):
        found = [frame.ledger.radiation, frame.ledger.absorbed]
        for (name, true), value in zip(PUBLISHED.items(), found, strict=True):
            lines.append(
                f"error of the {name} against the published {true}: {value / true - 1:+.2%}"
            )
    return lines


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, log=True, limits=(1e-7, 1))
    hmpn.plot_energy(plotdata, log=True, limits=(1e-7, 1), arrows=True)
    hmpn.plot_lineout(plotdata, log=True, start=[3.5, 0], end=[3.5, 7])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
