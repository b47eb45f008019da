"""Convex functions of one output, in quadratic pieces.

A function is an array of three columns. Row 0 holds the left end of its range, its value there and the number of
pieces. Each further row is a piece: its right end, and the slope on it as `LEVEL + RISE * output`.
"""

import math

import numpy as np

from ..jit import small, step

END, LEVEL, RISE = range(3)
VALUE, COUNT = 1, 2  # in row 0, whose END is the left end
ROUNDING = 1e-7  # MW by which two ranges may miss each other and still meet


@small
def begin(f: np.ndarray, left: float, value: float) -> None:
    f[0, END], f[0, VALUE], f[0, COUNT] = left, value, 0.0


@small
def count_of(f: np.ndarray) -> int:
    return int(f[0, COUNT])


@small
def extend(f: np.ndarray, end: float, level: float, rise: float) -> None:
    """Add a piece, if it reaches beyond the last."""
    n = count_of(f)
    if end > f[n, END] + 1e-12:
        f[n + 1, END], f[n + 1, LEVEL], f[n + 1, RISE], f[0, COUNT] = end, level, rise, n + 1.0


@small
def _gain(f: np.ndarray, k: int, start: float, end: float) -> float:
    return (end - start) * (f[k, LEVEL] + 0.5 * f[k, RISE] * (start + end))


@small
def _seek(f: np.ndarray, x: float) -> tuple[int, float]:
    """The piece to the right of `x`, and the value there."""
    k, value, n = 1, f[0, VALUE], count_of(f)
    while k <= n and f[k, END] <= x:
        value += _gain(f, k, f[k - 1, END], f[k, END])
        k += 1
    return k, value + _gain(f, k, f[k - 1, END], x) if k <= n else value


@step
def add(a: np.ndarray, b: np.ndarray, low: float, high: float, out: np.ndarray) -> bool:
    """The sum, where both are defined and within these bounds. Says whether there is any such output."""
    n_a, n_b = count_of(a), count_of(b)
    x, right = max(a[0, END], b[0, END], low), min(a[n_a, END], b[n_b, END], high)
    if x > right + ROUNDING:
        return False
    (i, of_a), (j, of_b) = _seek(a, x), _seek(b, x)
    begin(out, x, of_a + of_b)
    while x < right and i <= n_a and j <= n_b:
        x = min(a[i, END], b[j, END], right)
        extend(out, x, a[i, LEVEL] + b[j, LEVEL], a[i, RISE] + b[j, RISE])
        i, j = i + (a[i, END] <= x), j + (b[j, END] <= x)
    return True


@step
def lowest(f: np.ndarray) -> tuple[float, float]:
    """The output at which it is least, and that value."""
    x, value = f[0, END], f[0, VALUE]
    for k in range(1, count_of(f) + 1):
        if f[k, LEVEL] + f[k, RISE] * x >= 0.0:
            break
        end = f[k, END] if f[k, LEVEL] + f[k, RISE] * f[k, END] <= 0.0 else -f[k, LEVEL] / f[k, RISE]
        x, value = end, value + _gain(f, k, x, end)
        if end < f[k, END]:
            break
    return x, value


@step
def ramp(f: np.ndarray, up: float, down: float, out: np.ndarray) -> float:
    """out(P) = the least f(Q) for Q from P - up to P + down. Returns the Q at which f is least."""
    best, n = lowest(f)[0], count_of(f)
    begin(out, f[0, END] - down, f[0, VALUE])
    k = 1
    while k <= n and f[k - 1, END] < best:
        extend(out, min(f[k, END], best) - down, f[k, LEVEL] + f[k, RISE] * down, f[k, RISE])
        k += 1
    extend(out, best + up, 0.0, 0.0)
    for piece in range(max(k - 1, 1), n + 1):
        if f[piece, END] > best:
            extend(out, f[piece, END] + up, f[piece, LEVEL] - f[piece, RISE] * up, f[piece, RISE])
    return best


@step
def is_below(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether `a` is defined and no higher wherever `b` is.

    It looks at the pieces' ends alone, which is exact if they are straight.
    """
    n_a, n_b, x = count_of(a), count_of(b), b[0, END]
    if a[0, END] > x + 1e-9 or a[n_a, END] < b[n_b, END] - 1e-9:
        return False
    (i, value), j = _seek(a, x), 1
    gap = b[0, VALUE] - value + 1e-12 * abs(value)
    while gap >= 0.0 and i <= n_a and j <= n_b:
        end = min(a[i, END], b[j, END])
        gap += _gain(b, j, x, end) - _gain(a, i, x, end)
        x, i, j = end, i + (a[i, END] <= end), j + (b[j, END] <= end)
    return gap >= 0.0


@step
def coarsen(f: np.ndarray) -> None:
    """Replace each two pieces by their chord, and lower the whole so far that it is nowhere higher than before."""
    n, error = count_of(f), 0.0
    for k in range(1, n + 1, 2):
        last = min(k + 1, n)
        start, middle, end = f[k - 1, END], f[k, END], f[last, END]
        slope = (_gain(f, k, start, middle) + _gain(f, last, middle, end)) / (end - start)
        error = max(
            error, (end - start) * (f[last, LEVEL] + f[last, RISE] * end - f[k, LEVEL] - f[k, RISE] * start) / 4
        )
        f[k // 2 + 1, END], f[k // 2 + 1, LEVEL], f[k // 2 + 1, RISE] = end, slope, 0.0
    f[0, VALUE], f[0, COUNT] = f[0, VALUE] - error, math.ceil(n / 2)
