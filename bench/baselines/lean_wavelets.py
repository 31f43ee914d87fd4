"""The fastest NumPy that we can write for the wavelet jobs, on even lengths and with no checks.

Short axes go through BLAS as band matrices, which are built outside the time. Long ones are lifted.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import myokern as mk

Transform = Callable[[np.ndarray], np.ndarray]

LONGEST_BANDED = 256  # beyond which lifting is faster
BLOCK = 16  # outputs of a band matrix that share one product
ROWS = 400  # at a time, or the temporaries come as fresh pages
STEPS = (-1.5861343420599237, -0.052980118572961414, 0.8829110755309333, 0.44350685204397117)
SCALE = 1.1496043988602411


class Banded:
    """One level of a transform of n samples, with the zeros of its matrix left out."""

    def __init__(self, way: str, wavelet: str, mode: str, n: int) -> None:
        self.dense = getattr(mk.reference.wavelet, way)(np.eye(n), wavelet, 1, ndim=1, mode=mode)
        blocks = self.dense.reshape(n, -1, min(n, BLOCK)).swapaxes(0, 1)
        used = blocks.any(axis=-1)
        self.inputs = np.argsort(~used, kind="stable")[:, : used.sum(axis=1).max()]
        self.weights = np.take_along_axis(blocks, self.inputs[..., None], 1).swapaxes(1, 2).copy()

    def down(self, x: np.ndarray) -> np.ndarray:
        if len(x) <= 4 * BLOCK:
            return self.dense.T @ x
        return (self.weights @ x[self.inputs]).reshape(x.shape)


def octaves(way: str, wavelet: str, levels: int, taps: int, n: int) -> Transform:
    """Periodized, of each row of a batch of short windows."""
    block, reach = 2 * BLOCK, taps // 2
    level = Banded("forward", wavelet, "periodization", 4 * block).dense
    paired = np.stack(np.split(level, 2, axis=1), axis=-1).reshape(level.shape)
    weights = (paired if way == "forward" else paired.T)[
        block - reach : 2 * block + reach, block : 2 * block
    ].copy()
    halves = weights[:, 0::2].copy(), weights[:, 1::2].copy()
    # The levels of up to 64 samples are one dense product.
    fine = n.bit_length() - 7
    coarse = getattr(mk.reference.wavelet, way)(
        np.eye(64), wavelet, levels - fine, ndim=1, mode="periodization"
    )

    def product(padded: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
        stretches = sliding_window_view(padded, len(matrix), axis=1)[:, ::block].swapaxes(0, 1)
        np.matmul(stretches, matrix, out=out.reshape(len(out), len(stretches), -1).swapaxes(0, 1))

    def forward(x: np.ndarray, c: np.ndarray) -> None:
        for size in (n >> k for k in range(fine)):
            padded = np.concatenate([x[:, size - reach : size], x[:, :size], x[:, :reach]], axis=1)
            product(padded, halves[0], c[:, : size // 2])
            product(padded, halves[1], c[:, size // 2 : size])
            x = c
        c[:, :64] = x[:, :64] @ coarse

    def inverse(c: np.ndarray, x: np.ndarray) -> None:
        np.matmul(c[:, :64], coarse, out=x[:, :64])
        for size in (n >> k for k in reversed(range(fine))):
            padded = np.empty((len(c), size + 2 * reach))
            pairs = padded[:, reach:-reach]
            pairs[:, 0::2], pairs[:, 1::2] = x[:, : size // 2], c[:, size // 2 : size]
            padded[:, :reach], padded[:, -reach:] = pairs[:, -reach:], pairs[:, :reach]
            product(padded, weights, x[:, :size])

    def transform(x: np.ndarray) -> np.ndarray:
        rows, out = x.reshape(-1, n), np.empty((x.size // n, n))
        for at in range(0, len(rows), ROWS):
            (forward if way == "forward" else inverse)(rows[at : at + ROWS], out[at : at + ROWS])
        return out.reshape(x.shape)

    return transform


def cdf97(way: str, levels: int, mode: str, shape: tuple[int, ...]) -> Transform:
    """Of one signal or one image."""
    corners = [tuple(slice(side >> level) for side in shape) for level in range(levels)]
    if max(shape) <= LONGEST_BANDED:
        banded = [[Banded(way, "cdf97", mode, s.stop) for s in corner] for corner in corners]
        steps = [partial(_multiply, *pair) for pair in banded]
    else:
        assert mode == "symmetric"
        steps = [partial(_each_axis, _split if way == "forward" else _merge)] * levels
    plan = list(zip(corners, steps, strict=True))

    def transform(x: np.ndarray) -> np.ndarray:
        out = np.empty_like(x) if way == "forward" else x.copy()
        for corner, step in plan if way == "forward" else reversed(plan):
            step((x if corner is corners[0] and way == "forward" else out)[corner], out[corner])
        return out

    return transform


def _multiply(columns: Banded, rows: Banded, x: np.ndarray, out: np.ndarray) -> None:
    out[:] = rows.down(columns.down(x).T.copy()).T


def _each_axis(step: Callable[..., None], x: np.ndarray, out: np.ndarray) -> None:
    step(x, out)
    if x.ndim == 2:
        step(out.T, out.T)


def _lift(low: np.ndarray, high: np.ndarray, order: range, sign: int) -> None:
    pairs = np.empty_like(low)
    for k in order:
        source, target = (high, low) if k % 2 else (low, high)
        np.add(source[:-1], source[1:], out=pairs[1:] if k % 2 else pairs[:-1])
        pairs[k % 2 - 1] = 2 * source[k % 2 - 1]  # The end is mirrored.
        pairs *= sign * STEPS[k]
        target += pairs


def _split(x: np.ndarray, out: np.ndarray) -> None:
    low, high = x[0::2].copy("K"), x[1::2].copy("K")
    _lift(low, high, range(4), 1)
    np.multiply(low, SCALE, out=out[: len(low)])
    np.multiply(high, -1 / SCALE, out=out[len(low) :])


def _merge(c: np.ndarray, out: np.ndarray) -> None:
    low, high = c[: len(c) // 2] * (1 / SCALE), c[len(c) // 2 :] * -SCALE
    _lift(low, high, range(3, -1, -1), -1)
    out[0::2], out[1::2] = low, high
