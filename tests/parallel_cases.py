"""Problems that run alike in one process and under mpiexec: `parallel_cases.py JOB`."""

import sys

import numpy as np

import hmpn_riemann as hmpn

OPEN = {
    "x_lower": hmpn.Inflow.isotropic(lambda t: 1 + t),
    "x_upper": hmpn.Vacuum(),
    "y_lower": hmpn.Reflective(),
    "y_upper": hmpn.Infinite(),
    "z_lower": hmpn.Periodic(),
    "z_upper": hmpn.Periodic(),
}
GAUGES = (0.0, 0.5, 1.0)
GROUPS = hmpn.Groups([0, 1, 3, np.inf])
# name: (cells, the model's options, the boundary)
CASES = {
    "periodic 2D": ((26, 21), {}, hmpn.Periodic()),
    "periodic 3D": ((13, 9, 10), {}, hmpn.Periodic()),
    "open 2D": ((26, 21), {}, OPEN),
    "open 3D": ((13, 9, 10), {}, OPEN),
    "open 2D, P_N": ((26, 21), {"closure": "pn"}, OPEN),
    "narrow": ((4, 40), {"closure": "mpn"}, hmpn.Periodic()),
    "skins": ((14, 17), {}, OPEN),
    "periodic skins": ((12, 10), {"groups": GROUPS}, hmpn.Periodic()),
    "sphere": ((41,), {"geometry": "spherical"}, OPEN),
    "cylinder": ((14, 17), {"geometry": "cylindrical"}, OPEN),
    "graded cylinder": ((14, 17), {"geometry": "cylindrical"}, OPEN),
    "graded, periodic": ((12, 10), {}, hmpn.Periodic()),
    "gas": ((14, 12), {"c": 8}, OPEN),
    "periodic gas": ((9, 7, 6), {"c": 8}, hmpn.Periodic()),
    "groups": ((14, 17), {"groups": GROUPS}, OPEN),
    "groups in a cylinder": ((14, 17), {"geometry": "cylindrical", "groups": GROUPS}, OPEN),
}


def problem(package, name, outdir, tfinal=0.4, source=None):
    shape, options, sides = CASES[name]
    num_dim = len(shape)
    model = hmpn.Model(3, num_dim, **options)
    domain = package.Domain([package.Dimension(0.0, 1.0, n, "xyz"[d]) for d, n in enumerate(shape)])
    if "graded" in name:
        domain.grid.mapc2p = lambda x, y: (x * (1 + x) / 2, y * (3 - y) / 2)
    whole = np.indices(shape).sum(axis=0)

    def given(E):
        return hmpn.PerGroup([E, 0, E]) if model.groups else E

    def opacity(T):
        return 2 / (1 + T)

    if model.groups:
        opacity = hmpn.Spectrum(lambda nu, T: (1 + whole % 4) / (1 + T + nu ** (whole % 3)))
    if sides is OPEN:
        sides = dict(list(OPEN.items())[: 2 * num_dim])
        sides["x_lower"] = hmpn.Inflow.isotropic(given(sides["x_lower"].E))
        sides["x_upper"] = hmpn.Inflow.beam(given(whole[0] % 3), -np.ones(num_dim))
        if "skins" in name:
            sides["y_lower"] = hmpn.Wall(whole[:, 0] % 3 / 2, 1)
    # Some arrays cover the whole grid, and some this rank's part.
    part = sum(domain.grid.p_centers)
    matter = hmpn.Material.power_law(1 + whole % 2, 1 + whole % 3)
    sigma_s = 3e3 * (whole % 5 < 2) if "skins" in name else 5.0 * (whole % 7)
    medium = hmpn.Medium(opacity, sigma_s, given(source or part), matter, part / 2)
    initial = model.isotropic(given(whole % 5)) + model.beam(
        given(1.0 * (whole < 12)), np.ones(num_dim)
    )
    lights = [hmpn.Beam("x_upper", given(lambda t: 1 + t), (-1, 0.5, 0.2))] * (
        "geometry" not in options
    )
    if num_dim == model.coordinates.point_dimension:
        lights.append(
            hmpn.PointSource(
                [0.0 if "geometry" in options else 0.45, 0.6, 0.3][:num_dim], given(0.1)
            )
        )
    gas = None
    if "gas" in name:
        inflow = {"x_lower": hmpn.GasInflow(2, [0.3, 0], 0.1)} if "periodic" not in name else None
        gas = hmpn.Gas(5 + whole % 3, [0.1 * np.sin(5 * part)] * num_dim, 0.1, 1.4, 0.3, inflow)
        medium = hmpn.Medium(hmpn.PerMass(0.5), hmpn.PerMass(lambda rho, T: rho**3 / 50))
        initial = model.isotropic(1 + 0.1 * part)
    claw = hmpn.make_controller(
        model,
        domain,
        gas=gas,
        lights=lights,
        initial=initial,
        boundary=sides,
        medium=medium,
        tfinal=tfinal,
        damping=1,
    )
    domain.grid.add_gauges([[x] * num_dim for x in GAUGES])
    claw.outdir, claw.num_output_times, claw.verbosity = f"{outdir}/{name}", round(tfinal / 0.2), 0
    return claw


def solve_all(package, outdir):
    for name in CASES:
        problem(package, name, outdir).run()


def resume_all(package, outdir):
    for name in CASES:
        claw = problem(package, name, outdir, tfinal=0.6)
        claw.resume()
        claw.run()


def slow_problem(package, outdir, shape, scheme="default", **options):
    model, whole = hmpn.Model(1, len(shape), **options), np.indices(shape).sum(axis=0)
    domain = package.Domain([package.Dimension(0.0, 1.0, n, "xyz"[d]) for d, n in enumerate(shape)])
    sides = dict(list(OPEN.items())[: 2 * len(shape)], x_upper=hmpn.Inflow.blackbody(1))
    sides["x_lower"] = hmpn.Vacuum()
    medium = hmpn.Medium(np.where(whole % 9, 300.0, 20.0), material=hmpn.Material.power_law(1, 1))
    claw = hmpn.make_controller(
        model,
        domain,
        initial=model.isotropic(0),
        boundary=sides,
        medium=medium,
        tfinal=100,
        scheme=scheme,
    )
    claw.outdir, claw.num_output_times, claw.verbosity = outdir, 1, 0
    return claw


def solve_slowly(package, outdir):
    slow_problem(package, f"{outdir}/2D", (14, 17), geometry="cylindrical").run_to_steady(1e-7)
    slow_problem(package, f"{outdir}/3D", (17, 16, 18)).run_to_steady(1e-6)
    slow_problem(package, f"{outdir}/implicit", (14, 17), "implicit").run()
    slow_problem(package, f"{outdir}/groups", (14, 17), groups=GROUPS).run_to_steady(1e-6)
    slow_problem(package, f"{outdir}/implicit groups", (30,), "implicit", groups=GROUPS).run()


def bad_source(package, outdir):
    def lamp(t):
        return np.where((np.arange(26 * 21).reshape(26, 21) == 545) & (t > 0.25), np.nan, 1.0)

    problem(package, "open 2D", outdir, source=lamp).run()


def too_many_numbers(package, outdir):
    domain = package.Domain([package.Dimension(0.0, 1.0, 200, x) for x in "xyz"])
    model = hmpn.Model(16, 3)
    hmpn.make_controller(
        model, domain, initial=model.isotropic(0), boundary=hmpn.Vacuum(), tfinal=1
    )


def own_error(package, outdir):
    def before_step(solver, state):
        assert state.grid.lower == [0, 0], "an error on some ranks"

    claw = problem(package, "open 2D", outdir)
    claw.solver.before_step = before_step
    claw.run()


if __name__ == "__main__":
    from clawpack import petclaw

    globals()[sys.argv[1]](petclaw, "parallel")
