"""STFT, DWT and WPT against SciPy and PyWavelets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import myokern as mk
from features_support import assert_like_twin, both, emg, undoubting
from myokern import _core

pytestmark = pytest.mark.kernel


@both
@pytest.mark.parametrize("size", [256, 263])
def test_fourier_cells_are_scipys_magnitudes(extract, size):
    w = emg(size, 3, size)
    newest = (w - w.mean(-1, keepdims=True))[:, -256:]
    options = {"detrend": False, "return_onesided": False, "mode": "magnitude"}
    expected = signal.spectrogram(newest, 1, "hann", 64, 32, **options)[2][:, 1:33]
    assert_allclose(extract(w, "STFT(7,32)"), expected.transpose(1, 2, 0).ravel(), atol=1e-12)
    pooled = np.sqrt((expected**2).reshape(3, 4, 8, 7).mean(2))
    assert_allclose(extract(w, "STFT(7,4)"), pooled.transpose(1, 2, 0).ravel(), atol=1e-12)


@both
@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5", "coif4", "bior4.4"])
@pytest.mark.parametrize("size", [64, 75])
def test_wavelet_cells_are_pywavelets_coefficients(extract, wavelet, size):
    pywt = pytest.importorskip("pywt")
    w = emg(size, 2, size)
    bands = pywt.wavedec(w, wavelet, "periodization", 3)
    nodes = pywt.WaveletPacket(w, wavelet, "periodization", 3).get_level(3, "freq")
    packets = [node.data for node in nodes]
    for name, parts in [("DWT", bands), ("WPT", packets)]:
        levels = np.ravel([np.sqrt(np.mean(part**2, axis=1)) for part in parts])
        assert_allclose(extract(w, f"{name}({wavelet},3)"), levels, atol=1e-8)
        if size == 64:
            each = extract(w, f"{name}({wavelet},3,8{',dyadic=1' * (name == 'DWT')})")
            assert_allclose(each, abs(np.hstack(parts)).T.ravel(), atol=1e-8)


@pytest.mark.parametrize("name", ["STFT(4,8)", "WPT(db10,3,4)"])
@pytest.mark.parametrize("band", range(8))
def test_a_short_tone_lands_in_its_cell(name, band):
    t = np.arange(640)
    x = np.sin(np.pi * (band + 0.5) / 8 * t) * np.exp(-(((t - 390) / 25) ** 2))
    assert mk.features.extract([x], name).argmax() == 4 * band + 2


def test_white_noise_gives_its_level_in_every_cell(rng):
    levels = mk.features.extract(rng.normal(0, 3, (1, 2**17)), "STFT DWT WPT")
    assert_allclose(levels, 3, rtol=0.05)


@undoubting
@pytest.mark.parametrize("size", [1, 2, 101, 1009])
def test_the_deepest_trees_and_most_frames(size):
    w = emg(size, 1, 2, size)
    assert_like_twin(w, "DWT(coif17,12) DWT(db2,9,dyadic=1) WPT(db2,7) STFT(1,40) STFT(300,1)")
    assert np.isfinite(mk.features.extract(w, "WPT(coif17,12)")).all()


def test_wavelets_are_spelt_by_name():
    assert mk.features.expand("wpt(SYM5) DWT( Db4 ,2) WPT(levels=2,wavelet=bior6.8)") == [
        "WPT", "DWT(wavelet=db4,levels=2)", "WPT(wavelet=bior6.8,levels=2)",
    ]  # fmt: skip
    for name in ("4", "db21", "", "é", "cdf53"):
        with pytest.raises(ValueError, match="choose"):
            mk.features.expand(f"WPT(wavelet={name})")


def test_only_the_features_of_the_first_release_fit_the_first_model_file():
    older = {name for name in mk.features.NAMES if _core.features.model_version([name, "MAV"]) == 1}
    assert len(older) == 76
    assert not older & {"STFT", "DWT", "WPT"}
