"""A hot pulse diffuses in optically thick gas, which moves uniformly. Its shape must not care.

From M. R. Krumholz, R. I. Klein, C. F. McKee and J. Bolstad (2007), ApJ 667, 626, in CGS units.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

A, C, R, WIDTH = 7.5657e-15, 2.99792458e10, 3.56844e7, 1024.0
POINTS = 256  # of the reference


def _start(x: Any) -> tuple[Any, Any]:
    """The density and the temperature, with a uniform sum of the two pressures."""
    T = 1e7 * (1 + np.exp(-(x**2) / (2 * 24**2)))
    return 1.2e7 / T + A * (1e28 / T - T**3) / (3 * R), T


def setup(
    degree: int = 1,
    num_cells: Any = 256,
    tfinal: float = 4.8e-5,
    speed: float = 1e6,
    kappa: float = 100.0,
    scheme: str = "implicit",
    **options: Any,
) -> Any:
    """The controller.

    Args:
        speed: of the gas. With 3e7 and kappa=500, advection outruns diffusion
        kappa: the absorption per mass
    """
    speed = checks.number("speed", speed, allow_zero=True)
    run = hmpn.Options.of(degree, num_cells, tfinal, scheme=scheme, **options)
    model, domain = run.model_and_domain([-WIDTH / 2], [WIDTH / 2], c=C, a=A)
    rho, T = _start(domain.grid.x.centers)
    initial = model.blackbody(T)
    initial[1] = 4 / 3 * speed / C * initial[0]
    return run.controller(
        model,
        domain,
        {"problem": "advected_pulse", "speed": speed, "kappa": kappa},
        initial=initial,
        medium=hmpn.Medium(hmpn.PerMass(kappa)),
        boundary=hmpn.Periodic(),
        gas=hmpn.Gas(rho, [speed], T, 5 / 3, R),
    )


def reference(frame: hmpn.Frame) -> dict[str, Any] | None:
    """The pulse at rest in the limit of equilibrium diffusion, moved along."""
    if frame.t == 0:
        return None
    x, given = (np.arange(POINTS) / POINTS - 0.5) * WIDTH, frame.parameters
    rho, _, T = exact.diffusing_pulse(*_start(x), WIDTH, frame.t, given["kappa"], A, C, R)
    places = (frame.centers[0] - given["speed"] * frame.t - x[0]) / WIDTH
    waves = np.exp(2j * np.pi * np.outer(places, np.fft.fftfreq(POINTS, 1 / POINTS))) / POINTS
    return {"density": (waves @ np.fft.fft(rho)).real, "temperature": (waves @ np.fft.fft(T)).real}


def setplot(plotdata: Any) -> Any:
    for name in ("temperature", "density"):
        hmpn.plot_lineout(plotdata, reference, name)
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
