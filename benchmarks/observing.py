"""The time of an image, and DISORT's slabs beside PythonicDISORT."""

import warnings
from functools import partial

import numpy as np
import steps
from timing import interleaved

import hmpn_riemann as hmpn
from hmpn_riemann.applications import disort

STREAMS = 16


def image_cost(anisotropy: float) -> float:
    """Of 256^2 pixels of a 64^3 frame, in its steps."""
    model, domain = hmpn.Model(4, 3), steps.unit_box((64,) * 3)
    medium = hmpn.Medium(0.5, 1, 1, anisotropy=hmpn.henyey_greenstein(anisotropy))
    initial = model.isotropic(1 + sum(domain.grid.p_centers))
    claw = hmpn.make_controller(
        model, domain, initial=initial, medium=medium, boundary=hmpn.Vacuum()
    )
    step = steps.stepper(claw, 0.05)
    s = interleaved({"step": step, "image": partial(claw.frame().image, (1, 2, 3), 256)}, rounds=5)
    return s["image"] / s["step"]


def disort_cost(name: str) -> float:
    """Set-up, search and radiances at N = 15, over the same in PythonicDISORT with 16 streams."""
    from PythonicDISORT import pydisort, subroutines

    case = disort.CASES[name]
    moments = np.pad(np.array(case.moments, float), [(0, 0), (0, STREAMS)])
    layers = np.array(case.depths, float), np.array(case.albedos), STREAMS, moments

    def theirs() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of an albedo close to 1
            found = pydisort(*layers, case.cosine, case.beam, 0, NFourier=1)
        subroutines.interpolate(found[3])(disort.COSINES, 0)

    def ours() -> None:
        disort.compare(disort.setup(15, case=name, outdir=None).run_to_steady())

    s = interleaved({"ours": ours, "theirs": theirs}, rounds=5)
    return s["ours"] / s["theirs"]
