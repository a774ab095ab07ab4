"""Solutions of the transport equation that use no closure. Light has the speed 1 in all of them."""

from .diffusion import hopf, marshak_wave
from .doubling import slab_shares
from .fourier import gaussian_averages, gaussian_pulse, picket_fence, scattering_pulse, su_olson
from .integral import steady_slab
from .layers import layered_slab
from .monte_carlo import monte_carlo
from .ordinates import slab_ordinates
from .streaming import free_streaming, homogeneous_sphere, quadrant, uncollided_from_box

__all__ = [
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
    "slab_ordinates",
    "slab_shares",
    "steady_slab",
    "su_olson",
    "uncollided_from_box",
]
