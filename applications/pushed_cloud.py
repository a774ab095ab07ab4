"""A beam pushes and heats a dense cloud, and leaves a shadow behind it."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

C, BEAM = 100.0, 100.0  # the speed of light, and the beam's E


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
    x, y = domain.grid.p_centers
    rho = 0.05 + 4.95 / (1 + (np.hypot(x - 1.2, y) / 0.35) ** 16)
    kappa, dark = checks.number("kappa", kappa), hmpn.Vacuum()
    around = hmpn.Periodic()
    return run.controller(
        model,
        domain,
        {"problem": "pushed_cloud", "kappa": kappa},
        initial=model.isotropic(0),
        medium=hmpn.Medium(hmpn.PerMass(lambda rho, T: kappa / (1 + (0.5 / rho) ** 4))),
        boundary={"x_lower": dark, "x_upper": dark, "y_lower": around, "y_upper": around},
        lights=[hmpn.Beam("x_lower", BEAM, (1, 0))],
        gas=hmpn.Gas(rho, [0, 0], 0.05 / rho, 5 / 3, 0.1),
    )


def forces(frame: hmpn.Frame) -> tuple[float, float]:
    """Along x: the force on the gas, and the momentum per time that the radiation loses.

    The first comes from the flux in the cells, and the second from the pressure at the two ends.
    """
    force = np.sum(frame.medium["sigma_a"] * frame.flux[0] * frame.volumes)
    ends = frame.pressure[0, 0][[0, -1]] @ np.diff(frame.edges[1])
    return force / C, (ends[0] - ends[1]) / C


def report(frame: hmpn.Frame) -> list[str]:
    momentum = np.sum(frame.density * frame.velocity[0] * frame.volumes)
    force, lost = forces(frame)
    return [
        f"momentum of the gas: {momentum:.5g}. The beam has brought {2 * BEAM * frame.t / C:.5g}",
        f"force on it: {force:.5g}, and the radiation loses {lost:.5g}",
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_density(plotdata, log=True)
    hmpn.plot_temperature(plotdata)
    hmpn.plot_energy(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
