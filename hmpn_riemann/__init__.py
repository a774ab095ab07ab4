"""The HMP_N moment model of radiation transport, as a PyClaw plugin."""

import importlib
from typing import TYPE_CHECKING, Any

from .boundaries import Boundary, Infinite, Inflow, Periodic, Reflective, Vacuum
from .checks import InputError
from .material import Material
from .medium import Medium, henyey_greenstein, rayleigh
from .model import MAX_DEGREE, Model
from .regions import box_fraction, cell_edges

if TYPE_CHECKING:
    from .claw.controller import make_controller
    from .claw.frames import Frame, load_frame
    from .claw.ledger import Ledger
    from .claw.options import Options
    from .claw.paraview import write_vtk
    from .claw.riemann import riemann_solver
    from .claw.source import dq_src, source_step
    from .claw.visclaw import plot_angles, plot_energy, plot_frames, plot_lineout, plot_temperature
    from .command import run_application

__version__ = "0.1.0"
__all__ = [
    "MAX_DEGREE",
    "Boundary",
    "Frame",
    "Infinite",
    "Inflow",
    "InputError",
    "Ledger",
    "Material",
    "Medium",
    "Model",
    "Options",
    "Periodic",
    "Reflective",
    "Vacuum",
    "box_fraction",
    "cell_edges",
    "dq_src",
    "henyey_greenstein",
    "load_frame",
    "make_controller",
    "plot_angles",
    "plot_energy",
    "plot_frames",
    "plot_lineout",
    "plot_temperature",
    "rayleigh",
    "riemann_solver",
    "run_application",
    "source_step",
    "write_vtk",
]

# These load on first use. Importing PyClaw replaces the logging set-up and writes pyclaw.log.
_LAZY = {
    "Frame": ".claw.frames",
    "Ledger": ".claw.ledger",
    "Options": ".claw.options",
    "dq_src": ".claw.source",
    "load_frame": ".claw.frames",
    "make_controller": ".claw.controller",
    "plot_angles": ".claw.visclaw",
    "plot_energy": ".claw.visclaw",
    "plot_frames": ".claw.visclaw",
    "plot_lineout": ".claw.visclaw",
    "plot_temperature": ".claw.visclaw",
    "riemann_solver": ".claw.riemann",
    "run_application": ".command",
    "source_step": ".claw.source",
    "write_vtk": ".claw.paraview",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
