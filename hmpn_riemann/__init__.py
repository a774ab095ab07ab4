"""The hyperbolic MP_N moment model (HMP_N) of radiation transport, as a PyClaw plugin."""

import importlib
from typing import TYPE_CHECKING, Any

from . import gauge_hook
from .checks import InputError, InputWarning
from .problem.boundaries import Boundary, Infinite, Inflow, Periodic, Reflective, Vacuum, Wall
from .problem.fields import Means, PerMass
from .problem.gas import Gas, GasInflow
from .problem.groups import Groups
from .problem.lights import Beam, PointSource
from .problem.material import Material
from .problem.medium import Medium, henyey_greenstein, rayleigh
from .problem.model import MAX_DEGREE, Model
from .problem.opacity_table import OpacityTable
from .problem.regions import box_fraction, cell_edges
from .problem.spectral import PerGroup, Spectrum

if TYPE_CHECKING:
    from .claw.factory import make_controller
    from .claw.grids import graded_domain
    from .claw.riemann import riemann_solver
    from .claw.source import dq_src, source_step
    from .cli.check import ErrorEstimate, estimate_error
    from .cli.command import run_application
    from .cli.options import Options
    from .output.frames import Frame, load_frame
    from .output.paraview import write_vtk
    from .output.visclaw import (
        plot_angles,
        plot_density,
        plot_direct,
        plot_energy,
        plot_frames,
        plot_image,
        plot_lineout,
        plot_radiation_temperature,
        plot_side_flux,
        plot_spectrum,
        plot_temperature,
    )
    from .scheme.ledger import Ledger

__version__ = "0.1.0"
__all__ = [
    "MAX_DEGREE",
    "Beam",
    "Boundary",
    "ErrorEstimate",
    "Frame",
    "Gas",
    "GasInflow",
    "Groups",
    "Infinite",
    "Inflow",
    "InputError",
    "InputWarning",
    "Ledger",
    "Material",
    "Means",
    "Medium",
    "Model",
    "OpacityTable",
    "Options",
    "PerGroup",
    "PerMass",
    "Periodic",
    "PointSource",
    "Reflective",
    "Spectrum",
    "Vacuum",
    "Wall",
    "box_fraction",
    "cell_edges",
    "dq_src",
    "estimate_error",
    "graded_domain",
    "henyey_greenstein",
    "load_frame",
    "make_controller",
    "plot_angles",
    "plot_density",
    "plot_direct",
    "plot_energy",
    "plot_frames",
    "plot_image",
    "plot_lineout",
    "plot_radiation_temperature",
    "plot_side_flux",
    "plot_spectrum",
    "plot_temperature",
    "rayleigh",
    "riemann_solver",
    "run_application",
    "source_step",
    "write_vtk",
]

# These load on first use. Importing PyClaw replaces the logging set-up and writes pyclaw.log.
_LAZY = {
    "ErrorEstimate": ".cli.check",
    "estimate_error": ".cli.check",
    "Frame": ".output.frames",
    "Ledger": ".scheme.ledger",
    "Options": ".cli.options",
    "dq_src": ".claw.source",
    "graded_domain": ".claw.grids",
    "load_frame": ".output.frames",
    "make_controller": ".claw.factory",
    "plot_angles": ".output.visclaw",
    "plot_density": ".output.visclaw",
    "plot_direct": ".output.visclaw",
    "plot_energy": ".output.visclaw",
    "plot_frames": ".output.visclaw",
    "plot_image": ".output.visclaw",
    "plot_side_flux": ".output.visclaw",
    "plot_lineout": ".output.visclaw",
    "plot_radiation_temperature": ".output.visclaw",
    "plot_spectrum": ".output.visclaw",
    "plot_temperature": ".output.visclaw",
    "riemann_solver": ".claw.riemann",
    "run_application": ".cli.command",
    "source_step": ".claw.source",
    "write_vtk": ".output.paraview",
}

gauge_hook.install()


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
