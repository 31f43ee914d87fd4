import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codec_support import DTYPES, counts, emg, prds, same_bits
from myokern import codec, reference

pytestmark = pytest.mark.kernel

OURS = [None, "mdct", "predictive"]
EVERY = [*OURS, "spiht", "emphasis-spiht"]


def coded(x, **options):
    data = codec.encode(x, **options)
    y = codec.decode(data)
    assert (y.dtype, y.shape) == (x.dtype, x.shape)
    return 8 * len(data) / x.size, y


def largest_error(x, y):
    return np.abs(x.astype(float) - y.astype(float)).max()


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_prd_holds_for_every_channel_and_is_used(method, dtype):
    x = (emg(3, 9000) * [[10], [0.1], [1]] + [[0], [5000], [0]]).astype(dtype)
    found = prds(x, coded(x, prd=8, method=method)[1])
    assert (found <= 8).all()
    assert (found > 7.5).all()


@pytest.mark.parametrize("method", [*EVERY, "emd-dct-spiht"])
@pytest.mark.parametrize("rate", [0.5, 2.4, 4])
def test_the_budget_is_kept_and_used(method, rate):
    x = counts(2, 9001)
    assert 0.98 * rate <= coded(x, bits_per_sample=rate, method=method, fs=1000)[0] <= rate


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize(("dtype", "bound"), [("i2", 1), ("i2", 4.7), ("f4", 0.3), ("f8", 25)])
def test_max_error_holds_for_every_sample(method, dtype, bound):
    x = emg(2, 5000).astype(dtype)
    size, y = coded(x, max_error=bound, method=method)
    assert 0 < largest_error(x, y) <= bound
    assert method or size < coded(x)[0] - 1


@pytest.mark.parametrize("target", [{"max_error": 0}, {"max_error": 0.9}, {"bits_per_sample": 12}])
def test_a_generous_target_gives_the_lossless_stream(target):
    x = counts(2, 5000)
    size, y = coded(x, **target)
    assert same_bits(y, x)
    assert size <= coded(x)[0]


def test_max_error_never_costs_more_than_lossless_on_sparse_codes():
    x = 17 * counts(1, 5000, 50)
    assert coded(x, max_error=4)[0] <= coded(x)[0]


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("target", [{"prd": 10}, {"bits_per_sample": 3}, {"max_error": 500}])
def test_a_square_wave_at_the_rails_is_clipped_not_wrapped(method, target):
    x = np.resize(np.repeat(np.array([32767, -32768], np.int16), [37, 41]), 6000)
    y = coded(x, method=method, **target)[1]
    assert (np.sign(y) == np.sign(x)).all()


@pytest.mark.parametrize("method", EVERY)
def test_flat_channels_come_back_exactly(method):
    x = emg(3, 5000)
    x[1] = 0.1
    for target in ({"prd": 20}, {"bits_per_sample": 1}):
        assert same_bits(coded(x, method=method, **target)[1][1], x[1])


@pytest.mark.parametrize("target", [{"prd": 1e-9}, {"bits_per_sample": 40}, {"max_error": 1e-9}])
def test_targets_beyond_float32_are_still_met(target):
    x = emg(1, 5000)
    size, y = coded(x, **target)
    assert size < 50
    assert prds(x, y) <= 1e-9
    assert "bits_per_sample" not in target or 39.2 <= size <= 40


def test_white_noise_is_within_a_decibel_of_the_rate_distortion_bound(rng):
    x = rng.standard_normal((2, 30000))
    size, y = coded(x, bits_per_sample=2)
    assert 0 < 10 * np.log10(np.mean((x - y) ** 2) / 4.0**-size) < 1


def test_channels_that_share_a_source_cost_little_more_than_one():
    one = emg(1, 8000)
    many = np.linspace(1, 2, 8)[:, None] * one + emg(8, 8000, 1, seed=1)
    assert 8 * coded(many, prd=5)[0] < 1.3 * coded(one, prd=5)[0]


def test_the_encoder_picks_the_better_method(rng):
    steps = np.repeat(rng.integers(-900, 900, 150), 40) + rng.normal(0, 1, 6000)
    for x, best in ((steps, "predictive"), (emg(2, 6000), "mdct")):
        sizes = {method: len(codec.encode(x, prd=3, method=method)) for method in OURS}
        assert sizes[None] == sizes[best] == min(sizes.values())
        assert codec.info(codec.encode(x, prd=3)).method == best


@pytest.mark.parametrize("target", [{}, {"prd": 5}, {"bits_per_sample": 2}, {"max_error": 3}])
def test_workers_change_nothing(target):
    x = counts(3, 9000)
    data = codec.encode(x, block_length=2000, **target)
    assert codec.encode(x, block_length=2000, workers=3, **target) == data
    assert same_bits(codec.decode(data, workers=3), codec.decode(data))


@st.composite
def signals(draw):
    dtype = np.dtype(draw(st.sampled_from(DTYPES[:-1])))
    shape = draw(st.integers(1, 4)), draw(st.integers(2, 1500))
    x = emg(*shape, scale=draw(st.sampled_from([0.4, 3, 25])), seed=draw(st.integers(0, 9)))
    if dtype.itemsize > 2 and dtype.kind == "f":
        x *= 10.0 ** draw(st.integers(-30, 30))
    return (x if dtype.kind == "f" else np.clip(np.rint(x), -64, 63) + 64).astype(dtype)


@given(signals(), st.sampled_from(OURS), st.floats(0.01, 150))
def test_any_prd_is_met(x, method, prd):
    data = codec.encode(x, prd=prd, method=method)
    y = codec.decode(data)
    live = np.ptp(x, axis=1) > 0
    assert (prds(x[live], y[live]) <= prd).all()
    assert (y[~live] == x[~live]).all()
    assert same_bits(reference.codec.decode(data), y)


@given(signals(), st.sampled_from(OURS), st.floats(1e-9, 2))
def test_any_max_error_is_met(x, method, share):
    bound = share * float(np.abs(x).max())
    assert largest_error(x, coded(x, max_error=bound, method=method)[1]) <= bound


@given(signals().filter(lambda x: x.shape[1] > 700), st.sampled_from(OURS[:2]), st.floats(1.5, 20))
def test_any_budget_is_used_unless_the_result_is_exact(x, method, rate):
    size, y = coded(x, bits_per_sample=rate, method=method)
    assert size <= rate
    jump = 8 * 8 / x.size  # Sizes come in jumps of up to 8 bytes, which shows in a tiny stream.
    assert rate - size <= max(0.02 * rate, jump) or np.array_equal(x, y)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prd": 5, "max_error": 1}, ValueError, "only one of"),
        ({"prd": 0}, ValueError, "prd must be"),
        ({"bits_per_sample": np.nan}, ValueError, "bits_per_sample must be"),
        ({"max_error": -1}, ValueError, "max_error must be"),
        ({"prd": "5"}, TypeError, "prd must be a number"),
        ({"method": "mdct"}, ValueError, "is lossy: give prd="),
        ({"method": "mp3"}, ValueError, "choose from 'predictive'"),
        ({"bps": 2}, TypeError, "unexpected keyword 'bps'"),
        ({"bits_per_sample": 0.05}, ValueError, "cannot be met.*need about 0.[1-9]"),
        ({"bits_per_sample": 0.05, "method": "spiht"}, ValueError, "cannot be met"),
        ({"prd": 0.5, "method": "emd-dct-spiht"}, ValueError, "cannot reach prd=0.5"),
        ({"fs": 0}, ValueError, "fs must be a positive"),
        ({"channels": ["a"]}, ValueError, "1 channel names for 2 channels"),
        ({"units": [1, 2]}, TypeError, "units must be strings"),
        ({"block_length": 0}, ValueError, "block_length must be at least 1"),
        ({"block_length": 2**30}, ValueError, "block_length can be at most"),
        ({"workers": 0}, ValueError, "workers must be"),
    ],
)
def test_bad_options_say_what_to_do(options, error, message):
    with pytest.raises(error, match=message):
        codec.encode(counts(2, 1000), **options)


@pytest.mark.parametrize("target", ["prd", "bits_per_sample", "max_error"])
@pytest.mark.parametrize("bad", [np.nan, -np.inf, 1e200])
def test_lossy_coding_names_the_first_bad_sample(target, bad):
    x = emg(2, 3000)
    x[1, [1234, 2000]] = bad
    with pytest.raises(ValueError, match=r"x\[1, 1234\] is"):
        codec.encode(x, **{target: 3})


@pytest.mark.parametrize(("x", "error"), [(3, ValueError), ([1j], TypeError), (["a"], TypeError)])
def test_what_is_not_a_signal(x, error):
    with pytest.raises(error):
        codec.encode(x)
