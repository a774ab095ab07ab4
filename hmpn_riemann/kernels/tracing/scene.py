"""What a ray meets: the grid, one group's medium, and the sides."""

from ...simd.lanes import Doubles, Ints, Spare
from ...simd.structs import Struct

# A cell's record: its opacity, its isotropic emission per steradian, the relative gradient of the
# emission along each axis, and the number of its entry among the surfaces, or -1.
OPACITY, EMISSION, GRADIENT, SURFACES, CELL_SIZE = 0, 1, 2, 5, 6
# A surface's record for each face: the share of the radiance that is GRAZING + LIMB mu.
SHARE, GRAZING, LIMB, FACE_SIZE = range(4)
OPEN, MIRROR, PERIODIC, INFINITE = range(4)  # as `problem.scenery.KINDS`


class Layout(Struct):
    """The grid. Cells are numbered in C order."""

    num_dim: int
    is_curved: bool
    is_sphere: bool
    counts: Ints
    steps: Ints
    starts: Ints  #: of each axis, among the edges and the centroids
    edges: Doubles
    centroids: Doubles
    ends: Ints  #: the kind of each side
    side_steps: Ints  #: (side, axis): from the index of a cell to that of its face on a side


class Scattering(Struct):
    """The part of the emission that depends on the direction."""

    degree: int  #: 0 if there is none
    size: int
    is_axial: bool  #: the harmonics are Legendre polynomials of x
    rows: Ints  #: (order, degree): the row of each harmonic with a cosine, or -1
    recurrence: Doubles  #: (order, degree, 2)
    coefficients: Doubles  #: (cell, harmonic)
    harmonics: Spare
    num_lights: int
    lights: Doubles  #: (light, 4): its direction or position, and whether it is a point
    scattered: Doubles  #: (cell, light): its first collisions per steradian
    phase: Doubles  #: (cell, moment), from g_1 on
    phase_step: int  #: 0 if all cells are alike
    phase_count: int  #: 0 for Henyey and Greenstein's function


class Scene(Struct):
    """One group."""

    layout: Layout
    scattering: Scattering
    cells: Doubles
    surfaces: Doubles  #: (entry, face, FACE_SIZE)
    outside: Doubles  #: the radiance that enters through each face of the sides
    side_starts: Ints
    patterns: Doubles  #: (face, ring, azimuth)
    pattern_starts: Ints  #: of each side, or -1
    pattern_steps: Ints  #: 0 if all its faces are alike
    num_rings: int
    num_azimuths: int
    brightest: float  #: a bound of any radiance
    shadows: bool  #: only attenuate, and let in only what goes along the `aim`
    aim: Doubles
