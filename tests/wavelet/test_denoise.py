import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myokern as mk
from myokern.wavelet import denoise
from support import layouts

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore:Level value")]

RULES = ["bayes", "universal", "minimax", "sure", "hybrid"]
SHRINKAGES = ["soft", "hard", "garrote"]


def bursts(rng, n):
    """Band-limited activity for a quarter of the time."""
    activity = np.convolve(rng.normal(size=n), np.diff(np.hanning(9)), "same")
    return 8 * activity * (np.arange(n) % 1024 < 256)


@given(
    st.sampled_from(RULES),
    st.sampled_from(SHRINKAGES),
    st.sampled_from(["finest", "level", 0.7, [0.0, 3.0]]),
    st.sampled_from(["db4", "sym5", "cdf97"]),
    st.integers(8, 3000),
)
def test_equals_the_twin(rule, shrinkage, noise, wavelet, n):
    rng = np.random.default_rng(n)
    x = bursts(rng, n) + rng.normal(size=(2, n))
    x[1, n // 2 : n * 3 // 4] = 2
    settings = {"threshold": rule, "shrinkage": shrinkage, "noise": noise}
    expected = mk.reference.wavelet.denoise(x, wavelet, **settings)
    assert_allclose(denoise(x, wavelet, **settings), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("shrinkage", SHRINKAGES)
@pytest.mark.parametrize("n", [1024, 1001])
def test_equals_thresholding_in_pywavelets(rng, shrinkage, n):
    pywt = pytest.importorskip("pywt")
    x = bursts(rng, n) + rng.normal(size=n)
    low, *details = pywt.wavedec(x, "sym8", "periodization", 4)
    limit = np.median(np.abs(details[-1])) / 0.6744897501960817 * np.sqrt(2 * np.log(n))
    shrunk = [low, *(pywt.threshold(band, limit, shrinkage) for band in details)]
    expected = pywt.waverec(shrunk, "sym8", "periodization")[:n]
    for threshold in "universal", limit:
        got = denoise(x, "sym8", 4, threshold=threshold, shrinkage=shrinkage)
        assert_allclose(got, expected, rtol=0, atol=1e-12)


def test_sure_finds_the_least_risk_of_all_thresholds(rng):
    x = bursts(rng, 600) + rng.normal(size=600)
    z = np.abs(mk.wavelet.packets(x, "db4", 1)[1])
    best = min(z, key=lambda t: np.sum(np.minimum(z, t) ** 2) - 2 * np.sum(z <= t))
    assert_allclose(
        denoise(x, levels=1, threshold="sure", noise=1), denoise(x, levels=1, threshold=best)
    )


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_removes_noise_from_a_smooth_signal(rng, rule):
    clean = np.sin(2 * np.pi * np.arange(8192) / 512)
    assert (denoise(clean + rng.normal(size=8192), threshold=rule) - clean).std() < 0.35


def test_the_default_brings_bursts_closer_to_the_truth(rng):
    clean = bursts(rng, 16384)
    assert (denoise(clean + rng.normal(size=16384)) - clean).std() < 0.85


@pytest.mark.parametrize("level", [0, 500])
def test_a_dropout_does_not_hide_the_noise(rng, level):
    x = level + rng.normal(size=8192)
    x[3000:] = level
    assert denoise(x, "sym5", threshold="universal")[:3000].std() < 0.3


@pytest.mark.parametrize("rule", RULES)
def test_flat_channels_offsets_and_units_do_not_matter(rng, rule):
    x = bursts(rng, 2000) + rng.normal(size=2000)
    y = denoise(x, threshold=rule)
    assert_allclose(denoise(x + 3e4, threshold=rule) - 3e4, y, atol=1e-8)
    for scale in 2.0**900, 2.0**-900:
        assert_array_equal(denoise(x * scale, threshold=rule), y * scale)
    for level in 0, 7:
        assert_allclose(denoise(np.full(100, level), threshold=rule), level, atol=1e-12)


def test_layouts_dtypes_and_workers_give_the_same(rng):
    x = rng.integers(-99, 99, (40, 1500)).astype(float)
    expected = denoise(x)
    assert_array_equal(denoise(x, workers=2), expected)
    assert_array_equal(denoise(x[7].astype(np.int16)), expected[7])
    assert_array_equal(denoise(x.astype(np.float32)), expected.astype(np.float32), strict=True)
    for name, form in layouts(x).items():
        assert_array_equal(denoise(form), expected, name)
        assert_array_equal(form, x, name)


@pytest.mark.parametrize(
    ("x", "settings", "message"),
    [
        ([[1, 2, 3], [4, np.nan, 6]], {}, r"x\[1, 1\] is nan"),
        ([1.0], {}, "too short"),
        (np.ones(15), {"levels": 4}, "from 0 to 3 for 15 samples"),
        (np.ones(64), {"threshold": "best"}, "threshold must be a number or one of"),
        (np.ones(64), {"threshold": -1}, "threshold must be finite and not negative"),
        (np.ones(64), {"threshold": 1, "noise": 1}, "pass one"),
        (np.ones(64), {"shrinkage": "firm"}, "shrinkage must be one of"),
        (np.ones(64), {"noise": np.nan}, "noise must be finite"),
        (np.ones((2, 64)), {"noise": [1, 2, 3]}, "one for each row"),
    ],
)
def test_bad_arguments_are_named(x, settings, message):
    with pytest.raises(ValueError, match=message):
        denoise(x, **settings)
