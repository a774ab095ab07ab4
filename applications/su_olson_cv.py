"""The Su-Olson problem with a constant heat capacity, which makes it nonlinear.

From W. Bennett and R. G. McClarren (2023), arXiv:2301.02596.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import exact

LENGTH, SOURCE_WIDTH, SOURCE_END = 12.0, 0.5, 10.0
HEAT_CAPACITY = 0.03 / 0.0137225  # 0.03 GJ / (cm^3 keV), over the radiation constant


def setup(degree: int = 8, num_cells: Any = 1200, tfinal: float = 10.0, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [LENGTH])
    inside = hmpn.box_fraction(domain, 0, SOURCE_WIDTH)
    matter = hmpn.Material.power_law(HEAT_CAPACITY, 1)
    return run.controller(
        model,
        domain,
        {"problem": "su_olson_cv"},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a=1, source=lambda t: inside * (t <= SOURCE_END), material=matter),
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport, with 32 ordinates."""
    x, dx = np.linspace(0.005, LENGTH - 0.005, 1200, retstep=True)
    E, e = exact.slab_ordinates(
        float(dx),
        frame.t,
        np.ones_like(x),
        np.zeros_like(x),
        lambda t: 1.0 * ((x < SOURCE_WIDTH) & (t <= SOURCE_END)),
        HEAT_CAPACITY,
    )
    E, e = (np.interp(frame.centers[0], x, values) for values in (E, e))
    return {"E": E, "e": e}


def setplot(plotdata: Any) -> Any:
    for name in ("E", "e"):
        hmpn.plot_lineout(plotdata, reference, name, end=[5])
    hmpn.plot_temperature(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
