"""The Sun heats a flared disk of dust, whose midplane has an optical depth of 100.

The benchmark of I. Pascucci and others (2004), A&A 417, 793. Lengths are in AU, and temperatures in
K. The grid holds the upper half.
"""

from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import checks

STEADY_TOLERANCE = 3e-3
INNER, OUTER, STAR, STAR_RADIUS = 1.0, 1000.0, 5800.0, 0.0046505
SIGMA, MICRON = 5.670374e-5, 14387.77  # Stefan's constant in CGS, and h c / k in K microns
GROUP_EDGES = [0.12, 0.2, 0.26, 0.345, 0.46, 0.65, 0.9, 1.35, 1.8, 2.7, 3.4, 4.7, 7.2, 9, 11, 12.3]
GROUP_EDGES += [16, 25, 31, 45, 58, 85, 110, 166, 300, 530, 900, 1600]  # in microns
EMPTY = 1e-30  # a lower density counts as none
ANGLES = (1.5565, 1.2994, 0.5080)  # from the axis
# The benchmark's dust: the wavelength, and the cross sections of scattering and of absorption over
# that of extinction at 0.55 microns.
# fmt: off
DUST = np.array([(0.12, 0.9576, 0.9051), (0.14, 0.9508, 0.9477), (0.16, 1.022, 0.9747),
    (0.18, 0.8758, 0.9437), (0.2, 1.067, 0.6701), (0.215, 1.727, 0.5879), (0.22, 1.776, 0.4681),
    (0.23, 2.151, 0.3317), (0.25, 2.934, 0.403), (0.274, 2.653, 0.2849), (0.3, 2.955, 0.2856),
    (0.344, 2.43, 0.2506), (0.4, 2.036, 0.1846), (0.44, 1.854, 0.1944), (0.55, 0.8768, 0.1232),
    (0.7, 0.4015, 0.07239), (0.9, 0.159, 0.04775), (1.1, 0.0715, 0.03529), (1.4, 0.02681, 0.02558),
    (1.65, 0.01369, 0.02111), (2, 0.006246, 0.01729), (2.2, 0.004238, 0.01582),
    (2.6, 0.002133, 0.01376), (3, 0.001184, 0.01234), (3.2, 0.0009053, 0.01183),
    (3.6, 0.0005531, 0.01094), (4, 0.0003546, 0.01018), (5, 0.0001317, 0.008911),
    (6, 5.371e-05, 0.0089), (6.3, 4.022e-05, 0.008991), (6.5, 3.321e-05, 0.009058),
    (8, 4.68e-06, 0.02883), (9.5, 2.6e-05, 0.1173), (10, 2.609e-05, 0.1066),
    (11.5, 1.619e-05, 0.06077), (12, 1.337e-05, 0.04955), (14, 5.047e-06, 0.02477),
    (16, 2.556e-06, 0.03281), (18, 2.307e-06, 0.04156), (20, 1.999e-06, 0.03711),
    (24, 1.061e-06, 0.02495), (27.5, 6.389e-07, 0.01865), (32.5, 3.34e-07, 0.01336),
    (37.5, 1.899e-07, 0.01015), (45, 9.34e-08, 0.006923), (55, 4.253e-08, 0.004528),
    (70, 1.632e-08, 0.002653), (90, 5.955e-09, 0.001607), (110, 2.667e-09, 0.001054),
    (135, 1.174e-09, 0.0006965), (175, 4.153e-10, 0.0004031), (250, 9.941e-11, 0.0001599),
    (400, 1.518e-11, 7.949e-05), (700, 1.618e-12, 2.425e-05), (1200, 1.869e-13, 8.298e-06),
    (2000, 2.428e-14, 2.97e-06)])
# fmt: on
# RADMC's results for the paper: the distance from the star, and T along the three ANGLES.
# fmt: off
RADMC = np.array([(1, 426.5, 381.4, 363.1), (1.0636, 370.0, 370.1, 352.3),
    (1.1313, 309.6, 353.9, 338.5), (1.2798, 267.9, 333.4, 322.7), (1.4478, 233.8, 309.3, 305.0),
    (3.0349, 142.8, 208.6, 222.7), (4.394, 119.0, 174.4, 192.7), (6.3617, 100.8, 146.4, 167.5),
    (17.066, 67.72, 93.83, 117.0), (24.709, 59.18, 80.39, 102.8), (35.774, 51.59, 69.50, 90.52),
    (95.969, 36.63, 47.81, 65.25), (138.95, 32.03, 41.71, 57.86), (201.18, 28.08, 36.27, 51.37),
    (690.71, 18.29, 22.95, 34.51), (883.96, 16.41, 20.62, 31.84)])
# Its spectra: the wavelength, and lambda L_lambda in erg/s as seen from the three INCLINATIONS.
SPECTRA = np.array([(0.3, 1.110e33, 1.089e33, 2.661e31), (0.55, 4.165e33, 4.010e33, 1.083e32),
    (1.1, 2.338e33, 2.302e33, 1.577e32), (2.2, 4.859e32, 4.856e32, 2.621e32),
    (4, 1.082e32, 1.076e32, 7.741e31), (6, 5.375e31, 5.200e31, 3.859e31),
    (8, 1.340e32, 1.259e32, 4.635e31), (10, 5.487e32, 5.072e32, 1.600e31),
    (14, 2.096e32, 2.033e32, 8.630e31), (20, 4.374e32, 4.256e32, 1.293e32),
    (37.5, 3.447e32, 3.424e32, 2.642e32), (70, 3.184e32, 3.176e32, 3.034e32),
    (135, 1.607e32, 1.597e32, 1.571e32), (400, 5.717e30, 5.678e30, 5.595e30),
    (1200, 4.209e28, 4.187e28, 4.123e28)])
# fmt: on
INCLINATIONS, AU = (12.5, 42.5, 77.5), 1.495979e13  # in degrees from the axis, and in cm


def _edges(across: int, up: int) -> list[Any]:
    """Even in the hole, and then logarithmic in the distance from just inside the rim."""
    hole = max(across // 12, 1)
    r = 0.9 + np.geomspace(INNER - 0.9, OUTER - 0.9, across - hole + 1)
    z = 0.1 * np.sinh(np.linspace(0, np.arcsinh(OUTER / 0.1), up + 1))
    inside = INNER * np.sin(np.linspace(0, np.pi / 2, hole, endpoint=False))
    return [np.append(inside, r), z]


def _extinction(domain: Any, depth: float) -> Any:
    """At 0.55 microns, as the mean of 8 x 8 points in each cell."""
    places = (np.arange(8) + 0.5) / 8
    r, z = (x[:-1, None] + np.diff(x)[:, None] * places for x in hmpn.cell_edges(domain))
    r = r[:, :, None, None]
    is_inside = (np.hypot(r, z) > INNER) & (np.hypot(r, z) < OUTER)
    density = is_inside * np.exp(-np.pi / 4 * (z / (125 * (r / 500) ** 1.125)) ** 2) / r
    density[density < EMPTY] = 0.0
    return depth / np.log(OUTER / INNER) * (r * density).mean(axis=(1, 3)) / r.mean(axis=(1, 3))


def setup(
    degree: int = 3,
    num_cells: Any = (48, 36),
    tfinal: float = 0.1,
    depth: float = 100.0,
    **options: Any,
) -> Any:
    """The controller.

    Args:
        depth: the optical depth of the midplane at 0.55 microns
    """
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    groups = hmpn.Groups(MICRON / np.array(GROUP_EDGES[::-1]))
    constants = {"geometry": "cylindrical", "a": 4 * SIGMA, "groups": groups}
    model, domain = run.model_and_domain([0, 0], [OUTER, OUTER], _edges, **constants)
    extinction, logs = _extinction(domain, checks.number("depth", depth)), np.log(DUST)
    samples = np.linspace(np.log(GROUP_EDGES[:-1]), np.log(GROUP_EDGES[1:]), 20)[:, ::-1]
    sigma_s, sigma_a = (
        hmpn.PerGroup(
            [each * extinction for each in np.exp(np.interp(samples, logs[:, 0], own)).mean(axis=0)]
        )
        for own in logs.T[1:]
    )
    luminosity = 4 * np.pi * STAR_RADIUS**2 * SIGMA * STAR**4
    mirror, vacuum = hmpn.Reflective(), hmpn.Vacuum()
    return run.controller(
        model,
        domain,
        {"problem": "disk", "depth": depth},
        initial=model.isotropic(0),
        medium=hmpn.Medium(sigma_a, sigma_s, 0, hmpn.Material.power_law(4 * SIGMA, 4), 10.0),
        boundary={"x_lower": mirror, "x_upper": vacuum, "y_lower": mirror, "y_upper": vacuum},
        lights=[hmpn.PointSource([0, 0], hmpn.PerGroup(list(luminosity * groups.planck(STAR))))],
    )


def temperatures(frame: hmpn.Frame, distances: Any) -> Any:
    """(distance, angle), interpolated between the cells that hold dust."""
    from scipy.interpolate import griddata

    has_dust = frame.medium["sigma_a"] > 0
    cells = np.arcsinh(np.array([x[has_dust] for x in frame.centers]).T / 0.1)
    points = np.arcsinh(
        np.multiply.outer(distances, np.transpose([np.sin(ANGLES), np.cos(ANGLES)])) / 0.1
    )
    found = [
        griddata(cells, np.log(frame.temperature[has_dust]), points, way)
        for way in ("linear", "nearest")
    ]
    return np.exp(np.where(np.isnan(found[0]), found[1], found[0]))


def _toward(degrees: float) -> list[float]:
    return [np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]


def spectra(frame: hmpn.Frame, microns: Any) -> Any:
    """lambda L_lambda in erg/s, as (wavelength, inclination)."""
    logs = np.log(GROUP_EDGES)
    found = [frame.spectrum(direction=_toward(each))[::-1] for each in INCLINATIONS]
    found = [np.log(np.maximum(each * AU**2 / np.diff(logs), 1e-300)) for each in found]
    return np.exp([np.interp(np.log(microns), (logs[1:] + logs[:-1]) / 2, y) for y in found]).T


def report(frame: hmpn.Frame) -> list[str]:
    """The temperatures and the spectra beside RADMC's."""
    if not frame.steady or frame.parameters["depth"] != 100:
        return []
    errors = np.abs(temperatures(frame, RADMC[:, 0]) / RADMC[:, 1:] - 1)
    apart = np.abs(spectra(frame, SPECTRA[:, 0]) - SPECTRA[:, 1:]).sum(0) / SPECTRA[:, 1:].sum(0)
    return [
        f"L1 error of the spectrum at {angle} degrees: {own:.1%}"
        for angle, own in zip(INCLINATIONS, apart, strict=True)
    ] + [
        f"error of T at {np.degrees(angle):.0f} degrees from the axis: "
        f"mean {own.mean():.1%}, worst {own.max():.1%}"
        for angle, own in zip(ANGLES, errors.T, strict=True)
    ]


def setplot(plotdata: Any) -> Any:
    hmpn.plot_temperature(plotdata, log=True)
    hmpn.plot_image(plotdata, _toward(INCLINATIONS[2]), log=True, extent=(-300, 300, -200, 200))
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
