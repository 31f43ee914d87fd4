import numpy as np
import pytest

import myokern as mk
from myokern.codec import decode, encode


def error(x, method, rate, **parameters):
    data = encode(x, method=method, bits_per_sample=rate, **parameters)
    assert 8 * len(data) <= rate * x.size
    return mk.metrics.prd(x, decode(data))


@pytest.fixture
def fatigue(data):
    return np.load(data / "codec/single/fatigue.npz")["emg"][0, 32768:65536]


@pytest.fixture
def gait(data):
    return np.load(data / "codec/gait/s15.npz")["emg"][0, :32768]


def test_spiht(fatigue):
    assert error(fatigue, "spiht", 4) < 2.8


def test_emphasis_spiht_agrees_with_an_independent_prototype(fatigue, gait):
    errors = [error(x, "emphasis-spiht", rate) for x in (fatigue, gait) for rate in (4, 1.6)]
    np.testing.assert_allclose(errors, [3.5, 17.8, 6.5, 28.7], rtol=0.1)


@pytest.mark.parametrize("kind", ["armband", "forearm", "gait", "grid", "isometric", "single"])
def test_emd_dct_spiht_with_a_coded_order(data, kind):
    # bench/studies/published.py measures every file whole; this takes the start of one of a kind.
    x = np.load(max((data / "codec" / kind).glob("*.npz")))["emg"][:8, :16384]
    assert error(x, "emd-dct-spiht", 4) < 25
    assert error(x, "emd-dct-spiht", 4, pmad=1) < 12
