"""Shared by the tests of mk.features and mk.hos."""

import _thread
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myokern as mk
from myokern.reference import features as twin

both = pytest.mark.parametrize(
    "extract", [mk.features.extract, twin.extract], ids=["native", "twin"]
)

# For tests that give every feature windows too short for some.
undoubting = pytest.mark.filterwarnings("ignore:.*(too short for|holds no frequency)")

PAIRS = ["ER1", "ER2", "CCC", "RMSPHASOR", "WLPHASOR", "LOGCOV", "BLOCKCOV"]
VARIANTS = mk.features.expand("""
    ZC(0.5) MYOP(0.7) WAMP(1) SSC(0.3) MAVSLP(5) TM(4) SM(1) AR(1) AR(9) CEP(7) LPCC(6) WENG(2)
    SAMPEN(3,0.5) FUZZYEN(3,0.2,3) BP(20,125) BP(100,500,hann=1) BP(0,60,log=1) MAV(log=1)
    BLOCKCOV(2,diff=1) BLOCKCOV(size=1) BLOCKCOV(3,0.01,2)
    C3(2,1,log=1) CCC(log=1) LOGCOV(diff=1) LOGCOV(diff=2,ridge=0.01) LOGCOV(50,300) LOGCOV(low=200)
    STFT(1,1) STFT(6,5,log=1) DWT(haar,2,3) DWT(cdf97,3,2,dyadic=1) WPT(db2,3,2) WPT(coif17,1)
    cumulants scale-free-cumulants
""")
EVERYTHING = [*mk.features.NAMES, *VARIANTS]
PER_CHANNEL = [name for name in EVERYTHING if name.partition("(")[0] not in PAIRS]


def emg(seed, *shape):
    """Coloured, skewed noise with an offset, whose channels are correlated."""
    x = np.random.default_rng(seed).gamma(4, 0.5, shape) - 1.8
    return x + 0.6 * np.roll(x, 1, axis=-1) + 0.4 * np.roll(x, 1, axis=-2)


@contextmanager
def stopped_by_a_signal():
    """Presses Ctrl-C soon after the block starts, and asserts that this ends it."""

    def stop(*_):
        raise TimeoutError

    previous, timer = (
        signal.signal(signal.SIGINT, stop),
        threading.Timer(0.1, _thread.interrupt_main),
    )
    try:
        with pytest.raises(TimeoutError):  # noqa: PT012
            timer.start()
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def assert_like_twin(w, names, fs=1000, rtol=1e-8, atol=1e-9, **options):
    got = mk.features.extract(w, names, fs, **options)
    expected = twin.extract(w, names, fs, **options)
    assert got.shape == expected.shape
    group = mk.features.groups(names, w.shape[-2], fs)
    wrong = ~np.isclose(got, expected, rtol, atol, equal_nan=True)
    bad = [mk.features.expand(names)[i] for i in set(group[wrong.nonzero()[-1]])]
    assert_allclose(got, expected, rtol, atol, err_msg=f"in {bad}")


def faulty(fault, seed, *shape):
    """Whole counts of `emg` with one of FAULTS in the first channel."""
    x = np.round(200 * emg(seed, *shape))
    row, n = x[..., 0, :], shape[-1]
    match fault:
        case "offset":
            row += 2**23
        case "drift":
            row += 500 * np.arange(n)
        case "dropout":
            row[..., n // 4 : 3 * n // 4] = 0
        case "spike":
            row[..., n // 3] = 2**23
        case "spike at the start":
            row[..., 0] = 2**23
        case "clipping":
            row.clip(-60, 60, out=row)
        case "flat":
            row[:] = 2047
    return x


FAULTS = ["offset", "drift", "dropout", "spike", "spike at the start", "clipping", "flat"]
