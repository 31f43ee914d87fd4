"""effort="fast": its promises, its two decoders, and its size and error on public recordings."""

import hashlib
import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from codec_support import DTYPES, counts, emg, forged_record, prds, random_bits, same_bits, split
from myokern import CorruptStreamError, codec, reference

pytestmark = pytest.mark.kernel

encode = partial(codec.encode, effort="fast")
FROZEN = Path(__file__).parent / "frozen" / "fast"
EXPECTED = json.loads((FROZEN / "decoded.json").read_text())


def bits(data, x):
    return 8 * len(data) / x.size


def round_trip(x, **options):
    data = encode(x, **options)
    assert same_bits(codec.decode(data), x)
    assert len(data) <= codec.max_size(x.shape, x.dtype, **options)
    return data


def error(x, data):
    return np.linalg.norm(codec.decode(data) - x.astype(float))


@pytest.mark.parametrize("decode", [codec.decode, reference.codec.decode])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_frozen_stream_decodes_to_the_same_bits(name, decode):
    y = decode((FROZEN / f"{name}.myo").read_bytes())
    assert hashlib.sha256(y.tobytes()).hexdigest() == EXPECTED[name]["sha256"]


@pytest.mark.parametrize("samples", [0, 1, 7, 23, 24, 31, 32, 33, 272, 273, 2177, 4353, 32769])
def test_lengths_round_the_group_segment_and_block_edges(samples):
    round_trip(counts(3, samples))


@pytest.mark.parametrize("shape", [(1, 40000), (256, 700), (8, 20)])
def test_lossless_size_is_near_the_default(shape):
    x = counts(*shape)
    assert len(round_trip(x)) < 1.2 * len(codec.encode(x))


@pytest.mark.parametrize("dtype", DTYPES)
def test_full_scale_noise_and_rails(rng, dtype):
    round_trip(random_bits(rng, (3, 3000), dtype), block_length=2048)
    if np.dtype(dtype).kind in "iu":
        rails = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
        quiet = np.abs(counts(1, 3000, 5)[0]).astype(dtype)
        round_trip(np.stack([rails[0] + quiet, rails[1] - quiet, np.resize(rails.repeat(7), 3000)]))


SCALINGS = {
    "int32": lambda k: (k + 10**9).astype(np.int32),
    "left-justified": lambda k: (k << 4).astype(np.int16),
    "every 10th code": lambda k: (10 * k + 3).astype(np.int32),
    "rescaled": lambda k: np.rint(k * 50 / 3).astype(np.int16),
    "times a step": lambda k: k * 0.000195,
    "float32": lambda k: k.astype(np.float32) * np.float32(0.000195),
    "with an offset": lambda k: (k + 2048) * (3.3 / 4096) - 1.65,
    "printed": lambda k: np.round(k * 0.000746, 4),
    "with gaps": lambda k: np.where(np.arange(k.shape[1]) // 50 == 9, np.nan, k / 1234.5),
    "signed zeros": lambda k: np.where((k == 0) & (np.arange(k.shape[1]) % 2 == 1), -0.0, k * 0.1),
}


@pytest.mark.parametrize("name", SCALINGS)
def test_scaled_counts_compress_like_the_integers_behind_them(name):
    k = counts(2, 30000, 100).astype(np.int64)
    assert len(round_trip(SCALINGS[name](k))) < 1.04 * len(encode(k))


@pytest.mark.parametrize("stray", [0.03, 1e-14])
def test_one_float_off_the_lattice_is_not_lost_between_the_glances(stray):
    x = counts(1, 9000, 30) * 0.1
    x[0, 4001] += stray
    round_trip(x)


def test_drift_costs_little():
    x = counts(2, 30000, 50, dtype=np.int32)
    drift = np.rint(3e6 * np.sin(np.arange(30000) / 90000)).astype(np.int32)
    assert len(round_trip(x + drift)) < 1.05 * len(encode(x))


def test_a_nearly_silent_channel_takes_well_under_a_bit(rng):
    x = (rng.random((1, 30000)) < 0.02).astype(np.int16)
    assert bits(round_trip(x), x) < 0.25


@pytest.mark.parametrize("height", [300, 30000, 2**22])
def test_spikes_among_quiet_samples(height):
    x = counts(2, 1500, 2, dtype=np.int32)
    x[:, 40::97] += height
    assert same_bits(reference.codec.decode(round_trip(x)), x)


@settings(max_examples=40)
@given(
    st.sampled_from(DTYPES).flatmap(
        lambda dtype: hnp.arrays(dtype, st.tuples(st.integers(1, 3), st.integers(0, 900)))
    )
)
def test_any_array_comes_back_from_both_decoders(x):
    assert same_bits(reference.codec.decode(round_trip(x)), x)


@pytest.mark.parametrize("shape", [(1, 100000), (2, 9001), (8, 33000), (70, 900), (4, 300)])
@pytest.mark.parametrize("rate", [1, 2.4, 4])
def test_the_budget_is_kept_and_used_nearly_as_well_as_by_default(shape, rate):
    x = counts(*shape)
    data = encode(x, bits_per_sample=rate)
    assert codec.info(data).method == "fast-transform"
    assert 0.96 * rate <= bits(data, x) <= rate
    assert error(x, data) < 1.4 * error(x, codec.encode(x, bits_per_sample=rate))


def test_a_burst_that_the_survey_misses_is_still_coded():
    x = counts(4, 40000, 3)
    x[:, 20000:] = counts(4, 20000, 30)
    x[:, 1000:1060] = counts(4, 60, 3000, seed=1)
    options = {"bits_per_sample": 1, "block_length": 16384}
    assert error(x, encode(x, **options)) < 1.3 * error(x, codec.encode(x, **options))


@pytest.mark.parametrize("method", [None, "mdct", "predictive"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_each_target_holds_after_a_decode(method, dtype):
    x = (emg(4, 9000) * [[10], [0.1], [0], [1]] + [[0], [5000], [7], [0]]).astype(dtype)
    y = codec.decode(encode(x, prd=8, method=method))
    assert same_bits(y[2], x[2])
    found = prds(x[[0, 1, 3]], y[[0, 1, 3]])
    assert (found <= 8).all()
    assert (found > 7).all()
    y = codec.decode(encode(x, max_error=4.7, method=method))
    assert 0 < np.abs(y - x.astype(float)).max() <= 4.7
    assert 2.7 < bits(encode(x, bits_per_sample=3, method=method), x) <= 3


@pytest.mark.parametrize("target", [{"max_error": 0.9}, {"bits_per_sample": 12}, {"prd": 1e-6}])
def test_a_generous_target_is_met_losslessly(target):
    x = counts(2, 5000)
    data = encode(x, **target)
    assert same_bits(codec.decode(data), x)
    assert len(data) <= len(encode(x))


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_fine_targets_on_floats_of_any_scale(scale):
    x = emg(2, 5000) * scale
    assert prds(x, codec.decode(encode(x, prd=1e-8))).max() <= 1e-8
    for rate in (2, 12, 35):
        data = encode(x, bits_per_sample=rate)
        assert 0.9 * rate < bits(data, x) <= rate
        assert prds(x, codec.decode(data)).max() < 100 * 2.0**-rate


def test_a_budget_that_cannot_be_met_is_refused():
    with pytest.raises(ValueError, match="cannot be met"):
        encode(counts(8, 5000), bits_per_sample=0.001)


@settings(max_examples=15)
@given(st.integers(1, 5), st.integers(200, 1500), st.sampled_from([0.01, 2, 30]), st.integers(0, 9))
def test_both_decoders_agree_on_transformed_blocks(channels, samples, prd, seed):
    data = encode(emg(channels, samples, seed=seed), method="mdct", prd=prd)
    assert same_bits(reference.codec.decode(data), codec.decode(data))


@pytest.mark.parametrize("target", [{}, {"bits_per_sample": 2}, {"prd": 5}, {"max_error": 3}])
def test_workers_and_ranges_change_nothing(target):
    x = counts(2, 30000)
    data = encode(x, block_length=4096, **target)
    assert encode(x, block_length=4096, workers=3, **target) == data
    assert same_bits(codec.decode(data, 5000, 9000), codec.decode(data)[:, 5000:9000].copy())


@pytest.mark.parametrize("target", [{}, {"bits_per_sample": 4}, {"prd": 5}, {"max_error": 3}])
def test_live_capture_in_short_blocks(target):
    x = counts(8, 2000)
    encoder = codec.Encoder(8, "i2", effort="fast", block_length=50, **target)
    data = b"".join(encoder.push(x[:, at : at + 70]) for at in range(0, 2000, 70))
    data += encoder.finish()
    y = codec.decode(data)
    assert bits(data, x) <= target.get("bits_per_sample", 12)
    assert prds(x, y).max() <= target.get("prd", 50 if target else 0)
    assert np.abs(y - x).max() <= target.get("max_error", np.inf)


@pytest.mark.parametrize("target", [{}, {"bits_per_sample": 3}])
def test_a_damaged_payload_with_a_sound_checksum_never_crashes(rng, target):
    x = counts(4, 4200)
    header, (record,) = split(encode(x, **target))
    refused = 0
    for at in [*range(0, 30, 2), *rng.integers(len(record) - 21, size=15)]:
        payload = bytearray(record[17:-4])
        payload[at] ^= 1 << at % 8
        try:
            y = codec.decode(header + forged_record(record[2], 0, 4200, bytes(payload)))
            assert y.shape == x.shape
        except CorruptStreamError:
            refused += 1
    assert refused > 5


def test_size_and_error_on_public_recordings(data):
    sizes, errors = [], []
    for name, peers in json.loads((data / "codec" / "best_peers.json").read_text()).items():
        x = np.load(data / "codec" / name)["emg"]
        sizes.append(bits(round_trip(x), x) / peers["lossless"]["pcodec-8"])
        stream = encode(x, bits_per_sample=2.4)
        assert 0.98 * 2.4 <= bits(stream, x) <= 2.4
        prd = 100 * error(x, stream) / np.linalg.norm(x - x.mean(1, keepdims=True))
        errors.append(prd / peers["lossy"]["jpeg2000"]["2.4"])
    assert np.exp(np.mean(np.log(sizes))) <= 0.96
    assert np.exp(np.mean(np.log(errors))) <= 0.66
    assert max(errors) <= 0.8
