"""Decompositions into modes, and the modes' amplitude and frequency. docs/emd.md has the rules."""

from numpy.typing import ArrayLike

from .._base.float_mode import in_default_float_mode
from .._base.names import publish as _publish
from .._checks.numbers import worker_count
from .._core import emd as _native
from .._recording.finite import on_samples
from .._recording.signal import Recorded, with_stated_rate
from . import _analytic, _sifting, _variational
from ._analytic import HilbertSpectrum, Instantaneous
from ._sifting import Decomposition
from ._variational import VariationalModes

__all__ = [
    "Decomposition",
    "HilbertSpectrum",
    "Instantaneous",
    "VariationalModes",
    "ceemdan",
    "decompose",
    "eemd",
    "hilbert_spectrum",
    "instantaneous",
    "vmd",
]
_publish(globals())


def decompose(
    x: Recorded,
    max_imfs: int | None = None,
    sifts: int | None = None,
    *,
    s_number: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
    pmad: float | None = None,
    prd: float | None = None,
    fs: float | None = None,
    workers: int = 1,
) -> Decomposition:
    """Split each row into intrinsic mode functions (IMFs) and a residue.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    max_imfs
        64 by default. It stops sooner when the residue has fewer than two extrema.
    sifts, s_number, sd
        One rule ends the sifting of each IMF: a fixed count; that many sifts with steady counts of
        extrema and zero crossings; or, by default, a relative change under `sd` (0.2).
    max_sifts
        Caps the last two rules.
    pmad, prd
        Stop once the sum of the IMFs is within that many percent of the signal.
    fs
        The sampling rate, which is only passed on to the result.
    workers
        The threads that share the rows.

    Returns
    -------
    Decomposition
        Its `imfs` are `[..., imfs, samples]`, finest first, and its `residue` is `[..., samples]`.

    Examples
    --------
    >>> t = np.arange(2000) / 1000
    >>> x = np.sin(2 * np.pi * 43 * t) + 2 * np.sin(2 * np.pi * 5 * t)
    >>> found = mk.emd.decompose(x, max_imfs=2)
    >>> found.imfs.shape, np.allclose(found.imfs.sum(axis=0) + found.residue, x)
    ((2, 2000), True)
    """
    options = _sifting.checked_options(max_imfs, sifts, s_number, sd, max_sifts, pmad, prd)
    signal = with_stated_rate(x, fs)
    found = on_samples(_native.decompose, signal, *options, worker_count(workers))
    return _sifting.assemble(signal, *found)


def eemd(
    x: Recorded,
    trials: int = 100,
    seed: int = 0,
    *,
    noise: float = 0.2,
    paired: bool = False,
    max_imfs: int | None = None,
    sifts: int | None = None,
    s_number: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
    fs: float | None = None,
    workers: int = 1,
) -> Decomposition:
    """Ensemble EMD: the mean of the IMFs of noisy copies of each row.

    Parameters
    ----------
    x, trials, seed, noise, paired, sifts, s_number, sd, max_sifts, fs, workers
        As for `ceemdan`.
    max_imfs
        By default, floor(log2(samples)) - 1.

    Returns
    -------
    Decomposition
        As for `decompose`. It adds up to the signal plus the mean of the noise, which is zero only
        if that is `paired`.

    Examples
    --------
    >>> mk.emd.eemd(np.sin(np.arange(512) / 5), trials=20, max_imfs=5).imfs.shape
    (5, 512)
    """
    ensemble = _sifting.checked_ensemble(False, trials, noise, seed, paired)
    return _with_noise(x, fs, ensemble, (max_imfs, sifts, s_number, sd, max_sifts), workers)


def ceemdan(
    x: Recorded,
    trials: int = 100,
    seed: int = 0,
    *,
    noise: float = 0.2,
    paired: bool = False,
    max_imfs: int | None = None,
    sifts: int | None = None,
    s_number: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
    fs: float | None = None,
    workers: int = 1,
) -> Decomposition:
    """Complete ensemble EMD with adaptive noise: one IMF at a time, from many noisy copies.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    trials
        The number of noisy copies.
    seed
        Sets the noise, which is the same for every row, on every CPU and for any `workers`.
    noise
        Its standard deviation, as a share of the signal's.
    paired
        Add each noise once with either sign, so that it cancels in the mean.
    max_imfs, sifts, s_number, sd, max_sifts, fs
        As for `decompose`, but the default rule is `sifts=10`.
    workers
        The threads that share the rows, or the trials.

    Returns
    -------
    Decomposition
        As for `decompose`. It adds up to the signal.

    Examples
    --------
    >>> x = np.sin(np.arange(512) / 5)
    >>> found = mk.emd.ceemdan(x, trials=20, seed=0)
    >>> np.allclose(found.imfs.sum(axis=0) + found.residue, x)
    True
    """
    ensemble = _sifting.checked_ensemble(True, trials, noise, seed, paired)
    return _with_noise(x, fs, ensemble, (max_imfs, sifts, s_number, sd, max_sifts), workers)


@in_default_float_mode
def vmd(
    x: Recorded,
    modes: int = 4,
    alpha: float = 2000,
    *,
    tau: float = 0.0,
    tolerance: float = 1e-7,
    max_iterations: int = 498,
    dc: bool = False,
    start: ArrayLike | None = None,
    fs: float | None = None,
    workers: int = 1,
) -> VariationalModes:
    """Variational mode decomposition: split each row into narrow bands that find their centres.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    modes
        How many bands; at most one for two samples.
    alpha
        Larger is narrower: a mode's filter is `1 / (1 + alpha (f - centre)**2)`, with f in cycles a
        sample, as in vmdpy.
    tau
        From 0, which leaves noise in the residue, to 2. Above 0, the modes tend to add up to `x`.
    tolerance, max_iterations
        It stops when the modes' squared changes sum to no more than `tolerance` times the variance
        of the row, or after that many iterations.
    dc
        Hold the first mode's centre at zero.
    start
        A first centre for each mode. By default they are evenly spaced from zero.
    fs
        The sampling rate. If it is known, frequencies are in Hz, and else in cycles a sample.
    workers
        The threads that share the rows.

    Returns
    -------
    VariationalModes
        Its `imfs` are `[..., modes, samples]`, lowest first, with their centre `frequencies`, and
        its `residue` is `[..., samples]`.

    Examples
    --------
    >>> t = np.arange(1000) / 1000
    >>> x = np.cos(2 * np.pi * 24 * t) + np.cos(2 * np.pi * 288 * t) / 4
    >>> mk.emd.vmd(x, modes=2, fs=1000).frequencies.round().tolist()
    [24.0, 288.0]
    """
    signal = with_stated_rate(x, fs)
    options = _variational.checked(signal, modes, alpha, tau, tolerance, max_iterations, dc, start)
    found = on_samples(_native.vmd, signal, *options, worker_count(workers))
    return _variational.assemble(signal, *found)


@in_default_float_mode
def instantaneous(
    x: Decomposition | VariationalModes | Recorded, fs: float | None = None, *, workers: int = 1
) -> Instantaneous:
    """The amplitude and frequency of each mode at each sample, from its analytic signal.

    Parameters
    ----------
    x
        A decomposition, or narrow-band signals about zero: `[..., samples]`, a `Recording` or a
        DataFrame.
    fs
        The sampling rate. If it is known, frequencies are in Hz, and else in cycles a sample.
    workers
        The threads that share the rows.

    Returns
    -------
    Instantaneous
        `amplitude` and `frequency`, each in the shape and form of `x`, or of its `imfs`.

    Examples
    --------
    >>> amplitude, frequency = mk.emd.instantaneous(3 * np.cos(np.pi * np.arange(200) / 10), 1000)
    >>> np.allclose(amplitude, 3), np.allclose(frequency, 50)
    (True, True)
    """
    signal = _analytic.as_modes(x, fs)
    found = on_samples(_native.instantaneous, signal, signal.fs or 1.0, worker_count(workers))
    return _analytic.assemble(x, signal, *found)


@in_default_float_mode
def hilbert_spectrum(
    x: Decomposition | VariationalModes | ArrayLike,
    fs: float | None = None,
    *,
    bins: int = 128,
    fmax: float | None = None,
    step: int | None = None,
    workers: int = 1,
) -> HilbertSpectrum:
    """The modes' power over time and instantaneous frequency.

    Parameters
    ----------
    x
        A decomposition, or its modes, `[..., modes, samples]`.
    fs
        The sampling rate. If it is known, the axes are in Hz and seconds, and else in samples.
    bins, fmax
        That many bins of equal width reach from 0 to `fmax`, by default half the rate.
    step
        The samples in a frame; by default, the fewest that give at most 512 frames.
    workers
        The threads that share the channels.

    Returns
    -------
    HilbertSpectrum
        Its `power` is `[..., bins, frames]`. `mk.plot.hilbert_spectrum` draws it.

    Examples
    --------
    >>> x = 2 * np.sin(2 * np.pi * 43 * np.arange(2000) / 1000)
    >>> spectrum = mk.emd.hilbert_spectrum(mk.emd.decompose(x, fs=1000), bins=50)
    >>> spectrum.power.shape, round(float(spectrum.frequencies[spectrum.marginal.argmax()]))
    ((50, 500), 45)
    """
    signal, grid = _analytic.checked_spectrum(x, fs, bins, fmax, step)
    power = on_samples(_native.hilbert_spectrum, signal, *grid, worker_count(workers))
    return _analytic.assemble_spectrum(signal, grid, power)


def _with_noise(
    x: Recorded,
    fs: float | None,
    ensemble: _sifting.Ensemble,
    rules: tuple[int | None, int | None, int | None, float | None, int],
    workers: int,
) -> Decomposition:
    signal = with_stated_rate(x, fs)
    options = _sifting.ensemble_options(ensemble, signal.samples.shape[-1], *rules)
    found = on_samples(_native.ensemble, signal, *options[:5], *ensemble, worker_count(workers))
    return _sifting.assemble(signal, *found)
