"""Variational mode decomposition in NumPy, on the Fourier transform of the mirrored signal."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Floats, require_finite, result_dtype
from .._recording.signal import with_stated_rate
from ..emd import _variational
from ..emd._variational import Options, VariationalModes


def vmd(
    x: ArrayLike,
    modes: int = 4,
    alpha: float = 2000,
    *,
    tau: float = 0.0,
    tolerance: float = 1e-7,
    max_iterations: int = 498,
    dc: bool = False,
    start: ArrayLike | None = None,
    fs: float | None = None,
) -> VariationalModes:
    """The modes of each row and their centres, as `myokern.emd.vmd` gives them."""
    signal = with_stated_rate(x, fs)
    options = _variational.checked(signal, modes, alpha, tau, tolerance, max_iterations, dc, start)
    given = signal.samples
    require_finite(given)
    *batch, n = given.shape
    rows = given.reshape(-1, n).astype(np.float64)
    imfs, centres = np.empty((len(rows), modes, n)), np.empty((len(rows), modes))
    iterations, converged = np.empty(len(rows), np.int64), np.empty(len(rows), bool)
    for i, row in enumerate(rows):
        unit = np.ldexp(1.0, np.frexp(np.abs(row).max())[1] - 1)
        imfs[i], centres[i], iterations[i], converged[i] = _solve(row / unit, options)
        imfs[i] *= unit
    dtype = result_dtype(given)
    residue = (rows - imfs.sum(axis=1)).astype(dtype).reshape(given.shape)
    shaped = imfs.astype(dtype).reshape(*batch, modes, n)
    return _variational.assemble(signal, shaped, residue, centres, iterations, converged)


def _solve(x: Floats, options: Options) -> tuple[Floats, Floats, int, bool]:
    n, count, varying = len(x), options.modes, x - x[0]
    f = np.arange(n) / (2 * n)
    spectrum = np.fft.rfft(np.concatenate([varying, varying[::-1]]))[:n]
    spectrum[0] += 2 * n * x[0]
    centres = options.start.copy() if options.start.size else np.arange(count) / (2 * count)
    if options.dc:
        centres[0] = 0
    modes, multiplier = np.zeros((count, n), complex), np.zeros(n, complex)
    iterations, converged = 0, False
    while iterations < options.max_iterations and not converged:
        before = modes.copy()
        for k in range(count):
            others = modes[np.arange(count) != k].sum(axis=0)
            modes[k] = spectrum - others - multiplier / 2
            modes[k] /= 1 + options.alpha * (f - centres[k]) ** 2
            power = np.abs(modes[k]) ** 2
            if power.any() and not (options.dc and k == 0):
                centres[k] = f @ power / power.sum()
        multiplier += options.tau * (modes.sum(axis=0) - spectrum)
        change = np.sum(np.abs(modes - before) ** 2) / (2 * n)
        iterations, converged = iterations + 1, change <= options.tolerance * varying.var()
    # The authors' program copies the last bin to the Nyquist frequency. It has the signal in the
    # middle of its mirror images, which turns that bin by a right angle.
    nyquist = (1j * modes[:, -1:]).real
    order = np.argsort(centres, kind="stable")
    return (
        np.fft.irfft(np.hstack([modes, nyquist]))[order, :n],
        centres[order],
        iterations,
        converged,
    )
