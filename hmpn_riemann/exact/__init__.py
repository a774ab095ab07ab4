"""Solutions of the transport equation that use no closure. Light has the speed 1 in all of them."""

from .diffusion import marshak_wave
from .fourier import scattering_pulse, su_olson
from .ordinates import slab_ordinates
from .streaming import free_streaming, homogeneous_sphere, uncollided_from_box

__all__ = [
    "free_streaming",
    "homogeneous_sphere",
    "marshak_wave",
    "scattering_pulse",
    "slab_ordinates",
    "su_olson",
    "uncollided_from_box",
]
