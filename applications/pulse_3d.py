"""A smooth pulse spreads through a scatterer in a periodic cube."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import exact

WIDTH = 0.15  # the pulse's standard deviation


def _pulse(centers: Any) -> Any:
    return np.exp(-sum(x**2 for x in centers) / (2 * WIDTH**2))


def setup(degree: int = 4, num_cells: Any = 48, tfinal: float = 0.5, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([-1] * 3, [1] * 3)
    return run.controller(
        model,
        domain,
        {"problem": "pulse_3d"},
        initial=model.isotropic(_pulse(domain.grid.p_centers)),
        medium=hmpn.Medium(sigma_s=1),
        boundary=hmpn.Periodic(),
    )


def reference(frame: hmpn.Frame) -> Any:
    """Transport."""
    return exact.scattering_pulse(_pulse(frame.centers), [2] * 3, frame.t, sigma_s=1)


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata, across="z", arrows=True)
    hmpn.plot_energy(plotdata, across="x", at=0.3)
    hmpn.plot_lineout(plotdata, reference, start=[-1] * 3, end=[1] * 3)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
