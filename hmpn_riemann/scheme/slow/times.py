"""The distances that radiation travels while it adjusts. All ranks call each function together."""

import numpy as np

from ...media.opacities import DIFFUSION, SCATTERING
from ...problem.boundaries import Side
from ..base import Scheme


def relaxation_path(scheme: Scheme) -> float:
    """While the flux relaxes where that is slowest: the longest free path, within the grid."""
    medium, opacities = scheme.medium, scheme.medium.opacities
    turning = np.maximum(1 - medium.anisotropy[0], np.finfo(float).tiny)
    pairs = zip(opacities.cells[DIFFUSION], opacities.cells[SCATTERING], strict=True)
    least = min(np.min(absorbing + turning * scattering) for absorbing, scattering in pairs)
    return float(
        scheme.subdomain.largest(np.array([1 / (least + 1 / scheme.subdomain.grid.extent)]))[0]
    )


def light_crossing(scheme: Scheme) -> float:
    """While every light crosses the grid. It is 0 without lights."""
    grid, sides = scheme.subdomain.grid, scheme.subdomain.all_sides
    lengths, paths = np.subtract(grid.upper, grid.lower), [0.0]
    for ray in scheme.rows.rays:
        if ray.side is None:
            paths.append(float(np.linalg.norm(lengths)))
            continue
        # A beam ends at the first boundary that it does not go on through.
        entry, exits = Side.named(ray.side).axis, []
        for axis, cosine in enumerate(ray.vector[: len(lengths)]):
            kind = sides[Side(axis, cosine < 0)]
            if axis == entry or (cosine and not kind.wraps and not kind.continues):
                exits.append(lengths[axis] / abs(cosine))
        paths.append(min(exits))
    return max(paths)
