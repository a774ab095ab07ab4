"""A beam pushes and heats a dense cloud, and leaves a shadow behind it.

The cloud gains the momentum of the radiation that it absorbs. An opaque one gains more, since it
re-emits mostly from its lit side.
"""

from functools import partial
from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

C, BEAM = 100.0, 100.0  # the speed of light, and the beam's E
CENTRE, RADIUS = 1.2, 0.35


def _density(x: Any, y: Any) -> Any:
    return 0.05 + 4.95 / (1 + (np.hypot(x - CENTRE, y) / RADIUS) ** 16)


def _kappa(dense: float, rho: Any, T: Any) -> Any:
    """The thin gas around the cloud is nearly transparent."""
    return dense / (1 + (0.5 / rho) ** 4)


def setup(
    degree: int = 3,
    num_cells: Any = (96, 48),
    tfinal: float = 0.6,
    kappa: float = 2.0,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        kappa: the cloud's absorption per mass
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0, -1], [4, 1], c=C, a=30)
    rho = _density(*domain.grid.p_centers)
    kappa, dark = checks.number("kappa", kappa), hmpn.Vacuum()
    around = hmpn.Periodic()
    return run.controller(
        model,
        domain,
        {"problem": "pushed_cloud", "kappa": kappa},
        initial=model.isotropic(0),
        medium=hmpn.Medium(hmpn.PerMass(partial(_kappa, kappa))),
        boundary={"x_lower": dark, "x_upper": dark, "y_lower": around, "y_upper": around},
        lights=[hmpn.Beam("x_lower", BEAM, (1, 0))],
        gas=hmpn.Gas(rho, [0, 0], 0.05 / rho, 5 / 3, 0.1),
    )


def momenta(frame: hmpn.Frame) -> tuple[float, float]:
    """Along x: that of the gas, and that of the beam which the first cloud would have absorbed."""
    x, y = np.meshgrid(np.linspace(0, 4, 800), np.linspace(-1, 1, 400), indexing="ij")
    rho = _density(x, y)
    depths = 4 * np.mean(rho * _kappa(frame.parameters["kappa"], rho, 0), axis=0)
    caught = (
        BEAM / C * 2 * np.mean(-np.expm1(-depths)) * max(frame.t - (CENTRE - RADIUS / 2) / C, 0)
    )
    return np.sum(frame.density * frame.velocity[0] * frame.volumes), caught


def report(frame: hmpn.Frame) -> list[str]:
    own, caught = momenta(frame)
    return [f"momentum of the gas: {own:.4g}. From the beam on the first cloud: {caught:.4g}"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_density(plotdata, log=True)
    hmpn.plot_temperature(plotdata)
    hmpn.plot_energy(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
