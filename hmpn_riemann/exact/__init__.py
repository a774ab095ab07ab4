"""Solutions of the transport equation that use no closure. Where none is given, c is 1."""

from .diffusion import hopf, marshak_wave
from .doubling import slab_shares
from .fourier import gaussian_averages, gaussian_pulse, picket_fence, scattering_pulse, su_olson
from .integral import steady_slab
from .layers import layered_slab
from .monte_carlo import monte_carlo
from .moving_gas import diffusing_pulse, shock_jump, sound_wave, steady_shock
from .ordinates import slab_ordinates
from .streaming import free_streaming, homogeneous_sphere, quadrant, uncollided_from_box

__all__ = [
    "diffusing_pulse",
    "free_streaming",
    "gaussian_averages",
    "gaussian_pulse",
    "homogeneous_sphere",
    "hopf",
    "layered_slab",
    "marshak_wave",
    "monte_carlo",
    "picket_fence",
    "quadrant",
    "scattering_pulse",
    "shock_jump",
    "slab_ordinates",
    "slab_shares",
    "sound_wave",
    "steady_shock",
    "steady_slab",
    "su_olson",
    "uncollided_from_box",
]
