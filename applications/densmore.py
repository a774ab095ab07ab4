"""A black body drives a heat wave through a thin and then a thick material, with groups.

From J. D. Densmore, K. G. Thompson and T. J. Urbatsch (2012), Journal of Computational Physics 231.
The units are cm, ns, keV and GJ.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

C, A = 29.9792458, 0.0137202
COLD, HOT = 0.001, 1.0


def setup(
    degree: int = 7, num_cells: Any = 300, tfinal: float = 1.0, num_groups: int = 32, **options: Any
) -> Any:
    """The controller.

    Args:
        num_groups: of frequency. The inner ones divide 0.1 to 20 keV evenly in the logarithm
    """
    inner = np.geomspace(0.1, 20, checks.integer("num_groups", num_groups, 3) - 1)
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain(
        [0], [3], c=C, a=A, groups=hmpn.Groups([0, *inner, np.inf])
    )
    sigma0 = np.where(domain.grid.x.centers < 2, 10.0, 1000.0)
    medium = hmpn.Medium(
        sigma_a=hmpn.Spectrum(lambda nu, T: sigma0 / (nu**3 * np.sqrt(T))),
        material=hmpn.Material.power_law(0.1, 1),
        temperature=COLD,
    )
    return run.controller(
        model,
        domain,
        {"problem": "densmore"},
        initial=model.blackbody(COLD),
        medium=medium,
        boundary={"x_lower": hmpn.Inflow.blackbody(HOT), "x_upper": hmpn.Reflective()},
    )


def setplot(plotdata: Any) -> Any:
    hmpn.plot_temperature(plotdata)
    hmpn.plot_radiation_temperature(plotdata)
    hmpn.plot_spectrum(plotdata, point=[1.0])
    hmpn.plot_spectrum(plotdata, side="x_lower")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
