"""EMD and its ensembles in NumPy and SciPy. With what it imports, the twin of `myokern.emd`."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .._checks.arrays import Array, Floats, require_finite, result_dtype
from .._recording.signal import Signal, as_signal
from ..emd import _sifting
from ..emd._sifting import STOP_REASONS, Decomposition, Ensemble, Options
from ._analytic import hilbert_spectrum, instantaneous
from ._vmd import vmd

__all__ = ["ceemdan", "decompose", "eemd", "hilbert_spectrum", "instantaneous", "noise", "vmd"]

_Imf = tuple[Floats, int, bool]  # samples, sifts, capped
_Row = tuple[list[_Imf], Floats, str]  # IMFs, residue, stop reason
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
    options = _sifting.checked_options(max_imfs, sifts, s_number, sd, max_sifts, pmad, prd)
    return _each_row(as_signal(x), partial(_decompose, options=options))


def eemd(
    x: ArrayLike,
    trials: int = 100,
    seed: int = 0,
    *,
    noise: float = 0.2,
    paired: bool = False,
    max_imfs: int | None = None,
    sifts: int | None = None,
) -> Decomposition:
    """The mean IMFs of noisy copies, as `myokern.emd.eemd` gives them for a count of sifts."""
    ensemble = _sifting.checked_ensemble(False, trials, noise, seed, paired)
    return _with_noise(as_signal(x), ensemble, max_imfs, sifts)


def ceemdan(
    x: ArrayLike,
    trials: int = 100,
    seed: int = 0,
    *,
    noise: float = 0.2,
    paired: bool = False,
    max_imfs: int | None = None,
    sifts: int | None = None,
) -> Decomposition:
    """The IMFs and residue that `myokern.emd.ceemdan` gives for a count of sifts."""
    ensemble = _sifting.checked_ensemble(True, trials, noise, seed, paired)
    return _with_noise(as_signal(x), ensemble, max_imfs, sifts)


def noise(trials: int, samples: int, seed: int = 0, paired: bool = False) -> Floats:
    """The Gaussian noise of each trial, `[trials, samples]`, at unit variance."""
    trial = np.arange(trials)[:, None]
    streams = _split_mix(_split_mix(np.array([seed], np.uint64), 0), trial // (1 + paired))
    words = _split_mix(streams, np.arange(samples))
    u, v = ((half + 0.5) / 2**32 for half in np.divmod(words, np.uint64(2**32)))
    signs = np.where(paired & (trial % 2 == 1), -1.0, 1.0)
    return signs * np.sqrt(-2 * np.log(u)) * np.sin(np.pi * (v - 0.5))


def _split_mix(state: Array, index: Array | int) -> Array:
    z = state + np.atleast_1d(index + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        z = (z ^ z >> np.uint64(shift)) * np.uint64(factor)
    return z


def _with_noise(
    signal: Signal, ensemble: Ensemble, max_imfs: int | None, sifts: int | None
) -> Decomposition:
    n = signal.samples.shape[-1]
    options = _sifting.ensemble_options(ensemble, n, max_imfs, sifts, None, None, 1)
    noises = noise(ensemble.trials, n, ensemble.seed, ensemble.paired)
    method = _ceemdan if ensemble.complete else _eemd
    return _each_row(signal, lambda row: method(row, noises, ensemble.noise, options))


def _eemd(x: Floats, noises: Floats, share: float, options: Options) -> _Row:
    if len(_extrema(x)) < 2:
        return [], x, "extrema"
    trials = [_decompose(x + share * x.std() * w, options) for w in noises]
    imfs: list[_Imf] = []
    for k in range(max(len(found) for found, _, _ in trials)):
        samples, sifts, _ = zip(
            *(found[k] for found, _, _ in trials if k < len(found)), strict=True
        )
        imfs.append((np.sum(samples, axis=0) / len(trials), max(sifts), False))
    residue = np.mean([left for _, left, _ in trials], axis=0)
    return imfs, residue, "max_imfs" if len(imfs) == options.max_imfs else "extrema"


def _ceemdan(x: Floats, noises: Floats, share: float, options: Options) -> _Row:
    noise_imfs = [[imf for imf, _, _ in _decompose(w, options)[0]] for w in noises]
    imfs: list[_Imf] = []
    residue, first_only = x, options._replace(max_imfs=1)
    while len(_extrema(residue)) >= 2:
        k, strength = len(imfs), share * residue.std()
        if k == options.max_imfs:
            return imfs, residue, "max_imfs"
        added = (strength * w[k] / w[0].std() if k < len(w) else 0 for w in noise_imfs)
        trials = [_decompose(residue + w, first_only) for w in added]
        mean = np.mean([left for _, left, _ in trials], axis=0)
        sifts = max(found[0][1] if found else 0 for found, _, _ in trials)
        imfs.append((residue - mean, sifts, False))
        residue = mean
        if np.ptp(residue) < _NEGLIGIBLE * np.abs(x).max():
            return imfs, residue, "negligible"
    return imfs, residue, "extrema"


def _each_row(signal: Signal, method: Callable[[Floats], _Row]) -> Decomposition:
    given = signal.samples
    require_finite(given)
    *batch, n = given.shape
    rows = given.reshape(math.prod(batch), n).astype(np.float64)
    units = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1, initial=0))[1] - 1)
    results = [method(row / unit) for row, unit in zip(rows, units, strict=True)]

    most = max((len(found) for found, _, _ in results), default=0)
    imfs, residue = np.zeros((len(rows), most, n)), np.empty_like(rows)
    counts, capped = np.zeros((len(rows), most), np.int64), np.zeros((len(rows), most), bool)
    for row, (found, left, _) in enumerate(results):
        residue[row] = left
        for i, imf in enumerate(found):
            imfs[row, i], counts[row, i], capped[row, i] = imf
    dtype = result_dtype(given)
    return _sifting.assemble(
        signal,
        (imfs * units[:, None, None]).astype(dtype).reshape(*batch, most, n),
        (residue * units[:, None]).astype(dtype).reshape(given.shape),
        np.array([STOP_REASONS.index(reason) for _, _, reason in results], np.intp),
        counts,
        capped,
    )


def _decompose(x: Floats, options: Options) -> _Row:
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
