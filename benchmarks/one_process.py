"""Measurements that need a process of their own: `one_process.py JOB DEGREE SHAPE`."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import steps
from timing import interleaved

import hmpn_riemann as hmpn


def peak_bytes() -> int:
    # getrusage would count the parent's peak too.
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def run_with_output(degree: int, shape: tuple[int, ...]) -> int:
    """A few steps and two frames. Returns the size of the solution."""
    model, domain = hmpn.Model(degree, len(shape)), steps.unit_box(shape)
    x = domain.grid.p_centers[0]
    initial, medium = model.isotropic(np.exp(-x)), hmpn.Medium(sigma_s=x)
    claw = hmpn.make_controller(
        model, domain, initial=initial, medium=medium, boundary=hmpn.Vacuum(), tfinal=2 / max(shape)
    )
    claw.num_output_times, claw.verbosity, claw.outdir = 1, 0, f"cells_{shape[0]}"
    claw.run()
    return claw.solution.q.nbytes


if __name__ == "__main__":
    job, degree, shape = sys.argv[1], int(sys.argv[2]), tuple(map(int, sys.argv[3].split(",")))
    if job == "memory":
        run_with_output(degree, (4,) * len(shape))
        before, size = peak_bytes(), run_with_output(degree, shape)
        print((peak_bytes() - before) / size)
    elif job in ("spectrum", "table"):  # in place of the degree stands the number of groups
        steps.stepper(steps.with_groups((4, 4), degree, job))()
        before, step = peak_bytes(), steps.stepper(steps.with_groups(shape, degree, job))
        for _ in range(3):
            step()
        print(peak_bytes() - before)
    else:
        package = importlib.import_module(
            "clawpack." + ("pyclaw" if job == "serial" else "petclaw")
        )
        claw = steps.smooth(shape, degree, package=package)
        seconds = interleaved({job: steps.stepper(claw)}, rounds=10)[job]
        if claw.is_proc_0():
            print(seconds)
