"""A flash of radiation heats a gas, which then expands: PyClaw's Euler solver beside ours.

The gas's internal energy is the material energy of the radiation step. Only heat is exchanged: the
radiation does not push the gas, and does not see it move.
"""

import numpy as np
from clawpack import pyclaw, riemann

import hmpn_riemann as hmpn

GAMMA, HEAT_CAPACITY, OPACITY, LIGHT_SPEED = 1.4, 1.0, 5.0, 10.0


def run(num_cells: int = 64, tfinal: float = 0.2) -> list[tuple[float, float, float, float]]:
    """For each step: the time, and the energy of the gas, of the radiation, and of the motion."""
    domain = pyclaw.Domain([-1.0, -1.0], [1.0, 1.0], [num_cells, num_cells])
    x, y = domain.grid.p_centers

    euler = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
    euler.all_bcs = pyclaw.BC.periodic
    gas = pyclaw.Solution(pyclaw.State(domain, 4), domain)
    gas.problem_data["gamma"] = GAMMA
    gas.q[...] = np.reshape([1.0, 0.0, 0.0, 0.1], (4, 1, 1))

    model = hmpn.Model(degree=3, num_dim=2, c=LIGHT_SPEED)
    light = hmpn.make_controller(
        model,
        domain,
        initial=model.isotropic(20 * np.exp(-(x**2 + y**2) / 0.05)),
        medium=hmpn.Medium(sigma_a=OPACITY, material=hmpn.Material.power_law(HEAT_CAPACITY, 1)),
        boundary=hmpn.Periodic(),
        tfinal=tfinal,
    )

    history, area = [], np.prod(domain.grid.delta)
    while True:
        kinetic = (gas.q[1] ** 2 + gas.q[2] ** 2) / (2 * gas.q[0])
        energies = (gas.q[3], light.solution.q[0] / model.c, kinetic)
        history.append((gas.t, *(area * each.sum() for each in energies)))
        if gas.t >= tfinal:
            return history
        # One radiation step. The heat capacity per volume is held at that of the initial density.
        light.solution.q[-1] = gas.q[3] - kinetic
        light.solver.evolve_to_time(light.solution)
        gas.q[3] = kinetic + light.solution.q[-1]
        euler.dt = light.solver.dt
        euler.evolve_to_time(gas, light.solution.t)


if __name__ == "__main__":
    print("     t       gas  radiation     motion              total")
    for t, gas, radiation, motion in run()[::8]:
        print(f"{t:6.3f} {gas:9.5f} {radiation:10.5f} {motion:10.2e} {gas + radiation:18.15f}")
