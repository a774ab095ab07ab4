"""A steady shock, whose radiation preheats the gas ahead of it.

The problem of R. B. Lowrie and J. D. Edwards (2008), Shock Waves 18, 129. Ahead of the shock the
density, the temperature and the adiabatic speed of sound are 1. It starts as a plain jump.
"""

from functools import cache
from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

GAMMA, A, C, SIGMA = 5 / 3, 1e-4, 3e6**0.5, 1e3 / 3**0.5


@cache
def _steady(mach: float) -> tuple[Any, Any]:
    tau, profile = exact.steady_shock(mach, A, C, GAMMA)
    return tau / SIGMA, profile


def setup(
    degree: int = 3, num_cells: Any = 256, tfinal: float = 0.04, mach: float = 3.0, **options: Any
) -> Any:
    """The controller.

    Args:
        mach: of the gas that flows in
    """
    if (mach := checks.number("mach", mach)) <= 1:
        raise hmpn.InputError(f"mach must be above 1, not {mach:g}")
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    states = np.array([[1, mach, 1], exact.shock_jump(mach, A, GAMMA)])
    # The heated gas reaches as far as radiation diffuses against the flow.
    ahead = 0.014 + A * C * states[1, 2] ** 3 / (3 * SIGMA * mach)
    model, domain = run.model_and_domain([-ahead], [0.008], c=C, a=A)
    rho, v, T = states[(domain.grid.x.centers > 0).astype(int)].T
    sides = dict(zip(["x_lower", "x_upper"], states, strict=True))
    return run.controller(
        model,
        domain,
        {"problem": "radiative_shock", "mach": mach},
        initial=model.blackbody(T),
        medium=hmpn.Medium(SIGMA),
        boundary={side: hmpn.Inflow.blackbody(state[2]) for side, state in sides.items()},
        gas=hmpn.Gas(
            rho, [v], T, GAMMA, 1 / GAMMA, {k: hmpn.GasInflow(*x) for k, x in sides.items()}
        ),
    )


def reference(frame: hmpn.Frame) -> dict[str, Any]:
    """The steady solution with transport, placed so that it has the frame's mass."""
    (x, profile), (edges,) = _steady(frame.parameters["mach"]), frame.edges
    places = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(200) + 0.5) / 200
    shift = 0.0
    for _ in range(4):
        excess = np.interp(places - shift, x, profile[0]).mean() - frame.density.mean()
        shift += excess * np.ptp(edges) / (profile[0, -1] - 1)
    fields = {"density": 0, "temperature": 2, "radiation_temperature": 3}
    return {
        name: np.interp(places - shift, x, profile[k]).mean(axis=1) for name, k in fields.items()
    }


def setplot(plotdata: Any) -> Any:
    for name in ("temperature", "radiation_temperature", "density"):
        hmpn.plot_lineout(plotdata, reference, name)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
