"""Two series for F(x), the part of a black body's energy in photons below x T.

F(x) = NORM * integral of t^3 / (e^t - 1) from 0 to x. Each series is exact to 1e-12 on its side.
"""

import math
from fractions import Fraction

NORM = 15 / math.pi**4
SWITCH = 3.0
FARTHEST = 800.0  # beyond this x, nothing is left in double precision


def _bernoulli(count: int) -> list[Fraction]:
    numbers = [Fraction(1)]
    for m in range(1, count):
        numbers.append(
            -sum((math.comb(m + 1, k) * b for k, b in enumerate(numbers)), Fraction()) / (m + 1)
        )
    return numbers


#: F / NORM = x^3 (HEAD(x^2) - x / 8), with the highest coefficient first.
HEAD = tuple(
    float(b / (math.factorial(2 * k) * (2 * k + 3))) for k, b in enumerate(_bernoulli(37)[::2])
)[::-1]
#: (1 - F) / NORM = z * sum over k of x^(3 - k) TAIL[k](z), where z = exp(-x).
TAIL = tuple(
    tuple(factor / n**k for n in range(9, 0, -1)) for k, factor in enumerate([1, 3, 6, 6], 1)
)
