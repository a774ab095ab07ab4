"""Milne's problem: a grey atmosphere in radiative equilibrium, which is lit from far below."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

SETTLED = 20.0  # times the optical depth: the time after which little changes


def setup(
    degree: int = 7,
    num_cells: Any = 200,
    tfinal: float = 1000.0,
    depth: float = 20.0,
    scheme: str = "implicit",
    **options: Any,
) -> Any:
    """The controller. The surface is at x = 0, and x goes down.

    Args:
        depth: the optical depth of the slab, at least 10
    """
    if checks.number("depth", depth) < 10:
        raise hmpn.InputError(f"depth must be at least 10 to stand for a half space, not {depth}")
    run = hmpn.Options.of(degree, num_cells, tfinal, scheme=scheme, **options)
    model, domain = run.model_and_domain([0], [1])
    return run.controller(
        model,
        domain,
        {"problem": "milne", "depth": depth},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a=depth, material=hmpn.Material.power_law(1, 4)),
        boundary={"x_lower": hmpn.Vacuum(), "x_upper": hmpn.Inflow.isotropic(1)},
    )


def reference(frame: hmpn.Frame) -> Any:
    """The steady state of transport, with a boundary layer at each side."""
    depth = frame.parameters["depth"]
    if not frame.steady and frame.t < SETTLED * depth:
        return None
    q, deep = exact.hopf(depth * frame.edges[0]), exact.hopf(np.array([50.0, 51.0]))
    energy = (depth * frame.centers[0] + q + deep - q[::-1]) / (depth + 2 * deep)
    return {"E": energy, "temperature": energy**0.25}


def deep_q(frame: hmpn.Frame) -> float:
    """Hopf's q halfway down, from E = 3 flux (optical depth + q)."""
    middle, flux = frame.num_cells[0] // 2, frame.currents["x_lower"][1]
    return float(
        frame.energy[middle] / (3 * flux) - frame.parameters["depth"] * frame.centers[0][middle]
    )


def report(frame: hmpn.Frame) -> list[str]:
    if reference(frame) is None:
        return []
    return [f"Hopf's q in the depths: {deep_q(frame):.4f}, where the true one is 0.7104"]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference, "temperature")
    hmpn.plot_lineout(plotdata, reference)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
