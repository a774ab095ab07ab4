"""Radiation damps a sound wave, and changes its speed.

From Y.-F. Jiang, J. M. Stone and S. W. Davis (2012), ApJS 199, 14. The density, the pressure, the
temperature and the wavelength are 1, and c = 10.
"""

from functools import cache
from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks, exact

C, AMPLITUDE = 10.0, 1e-6
_mode = cache(exact.sound_wave)


def setup(
    degree: int = 7,
    num_cells: Any = 128,
    tfinal: float = 1.0,
    a: float = 1.0,
    opacity: float = 10.0,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        a: the radiation constant, which is three times the radiation's pressure over the gas's
        opacity: of absorption
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [1], c=C, a=a)
    _, gas, moments = _mode(model.a, checks.number("opacity", opacity), C)
    wave = AMPLITUDE * np.exp(-2j * np.pi * domain.grid.x.centers)
    rho, v, T = np.outer(gas, wave).real
    return run.controller(
        model,
        domain,
        {"problem": "sound_wave", "opacity": opacity},
        initial=model.blackbody([1]) + np.outer(moments(model.degree), wave).real,
        medium=hmpn.Medium(opacity),
        boundary=hmpn.Periodic(),
        gas=hmpn.Gas(1 + rho, [v], 1 + T, 5 / 3, 1),
    )


def frequencies(frame: hmpn.Frame) -> tuple[complex, complex]:
    """The frame's and the true one. The imaginary part is the rate of damping."""
    true = _mode(frame.model.a, frame.parameters["opacity"], C)[0]
    wave = AMPLITUDE * np.exp(1j * (true * frame.t - 2 * np.pi * frame.centers[0]))
    return true - 1j * np.log(2 * np.mean((frame.density - 1) / wave)) / frame.t, true


def report(frame: hmpn.Frame) -> list[str]:
    if frame.t == 0:
        return []
    found, true = frequencies(frame)
    rows = {
        "speed": np.array([found.real, true.real]) / (2 * np.pi),
        "damping": (found.imag, true.imag),
    }
    return [
        f"{name}: {a:.5g}, and truly {b:.5g}: {a / b - 1:+.2%}" for name, (a, b) in rows.items()
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, name="velocity_x")
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
