"""A host program's rounding mode or flush-to-zero changes no result, and is left as it was."""

import ctypes
import platform
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

import myokern as mk
from entrance_support import FS, TAKERS, X, call, numbers

pytestmark = pytest.mark.skipif(
    (platform.libc_ver()[0], platform.machine()) != ("glibc", "x86_64"),
    reason="sets the mode through glibc's fenv_t for x86-64",
)
# The bits to set in the x87 control word, and in MXCSR.
MODES = {"upward": (0x800, 0x4000), "downward": (0x400, 0x2000), "flush": (0, 0x8040)}
_CONTROL = 0xFFC0


@contextmanager
def float_mode(name):
    libm = ctypes.CDLL("libm.so.6")
    before, changed, after = ((ctypes.c_uint32 * 8)() for _ in range(3))
    libm.fegetenv(before)
    changed[:] = before
    changed[0] |= MODES[name][0]
    changed[7] |= MODES[name][1]
    libm.fesetenv(changed)
    try:
        yield
        libm.fegetenv(after)
    finally:
        libm.fesetenv(before)
    assert (after[0], after[7] & _CONTROL) == (changed[0], changed[7] & _CONTROL)


def test_the_modes_take_effect():
    tiny, ten = np.float64(5e-324), np.float64(10)
    with float_mode("downward"):
        tenth = 1 / ten
    with float_mode("flush"):
        flushed = tiny * ten
    assert tenth < 0.1
    assert flushed == 0


PERSON = mk.datasets.simulate(channels=4, classes=3, repetitions=2)
W, LABELS, REPETITIONS = PERSON.windows(128, 256)
ROWS = mk.features.extract(W, "hudgins")
SCALED = np.rint(X * 9) * 0.1234  # Counts times a gain, which the lossless codec finds.
SUBNORMAL = X * 1e-310


def recipe(name):
    model = getattr(mk.recipes, name)(FS).fit(W, LABELS)
    stream = mk.stream.Stream(model, hop=64)
    scores = model.confidence(W) if name == "robust" else model.decision_function(W)
    return scores, stream.push(PERSON.data[:, :999], return_confidence=True)


OTHERS = {
    "cumulants": lambda: mk.hos.cumulants(W, workers=2),
    "features": lambda: mk.features.extract(W[:3], list(mk.features.NAMES), FS),
    "subnormal features": lambda: mk.features.extract(SUBNORMAL, ["MAV", "WL", "ZC"]),
    "wavelet": lambda: [mk.wavelet.forward(x, ndim=1) for x in (X, SUBNORMAL)],
    "spiht": lambda: mk.spiht.decode(mk.spiht.encode(X[0], max_bits=9000)),
    "neighbors": lambda: mk.neighbors.Index(ROWS).query(ROWS[:9]),
    "lossless": lambda: [mk.codec.encode(x) for x in (SCALED, SUBNORMAL)],
    "lossless, fast": lambda: mk.codec.encode(SCALED, effort="fast"),
    "lossy": lambda: mk.codec.encode(X, prd=5, workers=2),
    "lossy, fast": lambda: mk.codec.encode(X, bits_per_sample=3, effort="fast"),
    "spectrum": lambda: mk.codec.encode(X, bits_per_sample=3, preserve="spectrum"),
    "filter design": lambda: mk.preprocess.bandpass_sos(1234.5),
    "simulate": lambda: mk.datasets.simulate(channels=2, classes=2, repetitions=1).data,
    "monitor": lambda: mk.learn.PCAMonitor().fit(ROWS).decision_function(ROWS),
    "projection": lambda: mk.learn.DiscriminantPCA().fit_transform(ROWS, LABELS),
    **{name: lambda name=name: recipe(name) for name in ("hudgins_lda", "accurate", "robust")},
}
CALLS = {name: lambda name=name: call(name, X) for name in TAKERS} | OTHERS


@pytest.mark.parametrize("name", CALLS)
def test_the_same_bits_in_any_mode(name):
    results = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for mode in MODES:  # First, or a cache would hold what the default mode gave.
            with float_mode(mode):
                results.append(CALLS[name]())
        results.append(CALLS[name]())
    bits = [[part.tobytes() for part in numbers(result)] for result in results]
    assert bits[-1]
    assert [mode for mode, got in zip(MODES, bits, strict=False) if got != bits[-1]] == []
