"""A hot wall drives a heat wave into cold matter whose opacity goes as T^-3, on thick cells."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact


def setup(
    degree: int = 3,
    num_cells: Any = 50,
    tfinal: float = 400.0,
    opacity: float = 300.0,
    heat_capacity: float = 1.0,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        opacity: sigma_a at the wall's temperature, T = 1
        heat_capacity: e = heat_capacity * T
    """
    opacity = checks.number("opacity", opacity)
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [1])
    matter = hmpn.Material.power_law(checks.number("heat_capacity", heat_capacity), 1)
    return run.controller(
        model,
        domain,
        {"problem": "marshak", "opacity": opacity, "heat_capacity": heat_capacity},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a=lambda T: opacity / T**3, material=matter),
        boundary={"x_lower": hmpn.Inflow.isotropic(1), "x_upper": hmpn.Vacuum()},
    )


def reference(frame: hmpn.Frame) -> Any:
    """Equilibrium diffusion in a half space, until its front reaches the far side."""
    (x,), given = frame.centers, frame.parameters
    # The front is so steep that a cell's mean differs from the value at its centre.
    points = x[:, None] + (frame.edges[0][1] / 20) * np.arange(-9.5, 10)
    T = exact.marshak_wave(points, frame.t, given["opacity"], given["heat_capacity"])
    return None if T[-1, -1] else {"temperature": T.mean(axis=1)}


def report(frame: hmpn.Frame) -> list[str]:
    true = (reference(frame) or {}).get("temperature")
    if true is None or not true.any():
        return []
    return [f"error of the heated mass: {frame.temperature.sum() / true.sum() - 1:+.2%}"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference, "temperature")
    hmpn.plot_energy(plotdata)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
