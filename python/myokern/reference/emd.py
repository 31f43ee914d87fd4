"""Empirical mode decomposition in NumPy and SciPy: the twin of `myokern.emd`."""

import math
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .._checks.arrays import Array, Floats, as_real, require_finite, result_dtype
from .._checks.sifting import STOP_REASONS, Decomposition, Options, assemble, checked_options

__all__ = ["decompose"]

_Imf = tuple[Floats, int, bool]  # samples, sifts, capped
_NEGLIGIBLE = 2.0**-44


def decompose(
    x: ArrayLike,
    max_imfs: int | None = None,
    sifts: int | None = None,
    *,
    s_number: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
    pmad: float | None = None,
    prd: float | None = None,
) -> Decomposition:
    """The IMFs and residue of each row, as `myokern.emd.decompose` gives them."""
    options = checked_options(max_imfs, sifts, s_number, sd, max_sifts, pmad, prd)
    given = as_real(x)
    if given.ndim == 0:
        raise ValueError("expected [..., samples], got shape ()")
    require_finite(given)
    *batch, n = given.shape
    rows = given.reshape(math.prod(batch), n).astype(np.float64)
    units = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1, initial=0))[1] - 1)
    results = [_decompose(row / unit, options) for row, unit in zip(rows, units, strict=True)]

    most = max((len(found) for found, _, _ in results), default=0)
    imfs, residue = np.zeros((len(rows), most, n)), np.empty_like(rows)
    counts, capped = np.zeros((len(rows), most), np.int64), np.zeros((len(rows), most), bool)
    for row, (found, left, _) in enumerate(results):
        residue[row] = left
        for i, imf in enumerate(found):
            imfs[row, i], counts[row, i], capped[row, i] = imf
    dtype = result_dtype(given)
    return assemble(
        (imfs * units[:, None, None]).astype(dtype).reshape(*batch, most, n),
        (residue * units[:, None]).astype(dtype).reshape(given.shape),
        np.array([STOP_REASONS.index(reason) for _, _, reason in results], np.intp),
        counts,
        capped,
    )


def _decompose(x: Floats, options: Options) -> tuple[list[_Imf], Floats, str]:
    imfs: list[_Imf] = []
    residue, peak = x, np.abs(x).max(initial=0)
    while len(_extrema(residue)) >= 2:
        if len(imfs) == options.max_imfs:
            return imfs, residue, "max_imfs"
        imfs.append(_next_imf(residue, options))
        residue = residue - imfs[-1][0]
        if 100 * np.abs(residue).max() < options.pmad * peak:
            return imfs, residue, "pmad"
        if 100 * np.linalg.norm(residue) < options.prd * np.linalg.norm(x - x.mean()):
            return imfs, residue, "prd"
        if np.ptp(residue) < _NEGLIGIBLE * peak:
            return imfs, residue, "negligible"
    return imfs, residue, "extrema"


def _next_imf(h: Floats, options: Options) -> _Imf:
    extrema, counts, streak = _extrema(h), (0, 0), 0
    for sifts in count(1):
        before, mean = h, _envelope_mean(h, extrema)
        h = h - mean
        extrema = _extrema(h)
        if options.sifts:
            done = sifts == options.sifts
        elif options.s_number:
            now = len(extrema), np.count_nonzero(np.diff(h < 0))
            streak = 0 if abs(now[0] - now[1]) > 1 else streak + 1 if now == counts else 1
            counts, done = (now[0], int(now[1])), streak == options.s_number
        else:
            done = bool(mean @ mean < options.sd * (before @ before))
        if done or len(extrema) < 2:
            break
        if not options.sifts and sifts == options.max_sifts:
            return h, sifts, True
    return h, sifts, False


def _extrema(h: Floats) -> Array:
    """Where h turns, so maxima and minima alternate. A plateau counts once, at its middle."""
    steps = np.diff(h)
    moves = np.flatnonzero(steps)
    turns = np.flatnonzero(np.diff(steps[moves] > 0))
    return (moves[turns] + 1 + moves[turns + 1]) // 2


def _envelope_mean(h: Floats, extrema: Array) -> Floats:
    last = len(h) - 1
    starts, ends = _mirrored(h, extrema), _mirrored(h[::-1], last - extrema[::-1])
    total = np.zeros(len(h))
    for kind in 0, 1:
        start_x, start_y = starts[kind]
        end_x, end_y = ends[(len(extrema) - 1 - kind) % 2]
        x = np.concatenate([start_x[::-1], extrema[kind::2], last - end_x])
        y = np.concatenate([start_y[::-1], h[extrema[kind::2]], end_y])
        spline = CubicSpline(x, y, bc_type="not-a-knot" if len(x) > 3 else "natural")
        total += spline(np.arange(len(h)))
    return total / 2


def _mirrored(h: Floats, extrema: Array) -> list[tuple[Array, Floats]]:
    """Knots (x, y) before the start, outwards: of the first extremum's kind, then of the other."""
    first, second = extrema[:2]
    if np.sign(h[0] - h[second]) != np.sign(h[first] - h[second]):
        # The first sample lies beyond the second extremum, and so serves as one of its kind.
        axis, sources = 0, [extrema[0:4:2], np.array([0, second])]
    elif len(extrema) > 2 and extrema[1:5][-2] >= 2 * first:
        axis, sources = first, [extrema[2:5:2], extrema[1:5:2]]
    else:
        axis, sources = 0, [extrema[0:4:2], extrema[1:4:2]]
    return [(2 * axis - source, h[source]) for source in sources]
