"""The sun shines obliquely on a layer of cloud, which reflects and transmits it."""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

NUM_MOMENTS = 90  # of the phase function, in the reference


def setup(
    degree: int = 7,
    num_cells: Any = 50,
    tfinal: float = 30.0,
    depth: float = 2.0,
    albedo: float = 1.0,
    g: float = 0.75,
    cosine: float = 0.5,
    lights: bool = True,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        depth: the slab's optical depth. Its width is 1
        albedo: the part of the opacity that scatters
        g: of the phase function, which is Henyey and Greenstein's
        cosine: of the angle between the sun and the slab's normal
        lights: carry the sunlight apart. With false, it enters the moments
    """
    depth, albedo = checks.number("depth", depth), checks.fraction("albedo", albedo)
    cosine = checks.number("cosine", checks.fraction("cosine", cosine))
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [1])
    sun, apart = (1 / cosine, (cosine, np.sqrt(1 - cosine**2), 0)), checks.flag("lights", lights)
    return run.controller(
        model,
        domain,
        {"problem": "sunlit_slab", "depth": depth, "albedo": albedo, "g": g, "cosine": cosine},
        initial=model.isotropic(0),
        medium=hmpn.Medium(
            (1 - albedo) * depth, albedo * depth, anisotropy=hmpn.henyey_greenstein(g)
        ),
        boundary={
            "x_lower": hmpn.Vacuum() if apart else hmpn.Inflow.beam(*sun),
            "x_upper": hmpn.Vacuum(),
        },
        lights=[hmpn.Beam("x_lower", *sun)] * apart,
    )


def shares(frame: hmpn.Frame) -> tuple[Any, Any]:
    """The reflected and the passed share: the frame's, and the steady ones by doubling."""
    given = frame.parameters
    moments = given["g"] ** np.arange(NUM_MOMENTS)
    true = exact.slab_shares(given["depth"], given["albedo"], given["cosine"], moments)
    return np.array([frame.currents[side][1] for side in ("x_lower", "x_upper")]), np.array(true)


def report(frame: hmpn.Frame) -> list[str]:
    rows = zip(("reflected", "passed"), *shares(frame), strict=True)
    return [f"{name}: {found:.4f}, and {true:.4f} by doubling" for name, found, true in rows]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_energy(plotdata)
    hmpn.plot_direct(plotdata)
    hmpn.plot_angles(plotdata, [0.5])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
