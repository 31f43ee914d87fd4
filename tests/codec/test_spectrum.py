"""Lossy coding with preserve="spectrum"."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from bench.studies import fidelity
from codec_support import DTYPES, counts, emg, forged_header, forged_record, prds, same_bits, split
from myokern import codec, metrics, reference
from myokern.codec import CorruptStreamError, decode

X = counts(4, 16384)


def encode(x, **options):
    return codec.encode(x, preserve="spectrum", **options)


def errors(x, y, segment=None):
    return np.array([np.mean(e) for e in metrics.spectral_errors(x, y, segment=segment)])


@pytest.mark.kernel
@pytest.mark.parametrize("target", [{"bits_per_sample": 2}, {"prd": 10}])
def test_the_measures_of_the_spectrum_are_kept(target):
    data = encode(X, **target)
    assert codec.info(data).method == "mdct-spectrum"
    y, plain = decode(data), decode(codec.encode(X, **target))
    assert (errors(X, y) < [0.02, 0.03, 0.04, 0.1]).all()
    assert (errors(X, y, 1024) < [0.15, 0.4, 0.5, 0.8]).all()
    # Windows that straddle the encoder's segments gain less, but they gain.
    ours, theirs = (errors(X[:, 400:], z[:, 400:], 1024) for z in (y, plain))
    assert ours[2] < theirs[2] / 2
    assert ours[3] < theirs[3] / 2


def test_weak_bands_keep_their_power():
    power, kept, plain = (
        welch(z, nperseg=32)[1][:, 1:-1]
        for z in (X, decode(encode(X, prd=20)), decode(codec.encode(X, prd=20)))
    )
    assert np.abs(10 * np.log10(kept / power)).max() < 2
    assert np.abs(10 * np.log10(plain / power)).max() > 5


def test_rest_and_quiet_channels_survive():
    x = emg(2, 8192) * [[1], [1e-3]] * np.where(np.arange(8192) < 4096, 1, 0.02)
    kept, plain = decode(encode(x, bits_per_sample=2)), decode(codec.encode(x, bits_per_sample=2))
    assert metrics.envelope_error(x, kept).max() < 3
    assert prds(x[:, 4608:], kept[:, 4608:]).max() < 40
    assert prds(x[:, 4608:], plain[:, 4608:]).max() > 90


def test_a_dropout_is_not_filled_with_noise_and_a_flat_channel_is_exact():
    x = X.copy()
    x[0, 5000:9000], x[2] = 0, 77
    for target in ({"prd": 10}, {"bits_per_sample": 2}):
        y = decode(encode(x, **target))
        assert np.abs(y[0, 5600:8400]).max() <= 2
        assert (y[2] == 77).all()


@pytest.mark.parametrize("bits", [2, 8, 12, 20])
@pytest.mark.parametrize("zeros", [np.s_[:, 1000:2000], np.s_[0, 2000:]])
def test_a_run_of_zeros_does_not_stop_the_budget_being_used(zeros, bits):
    x = emg(2, 6000) * [[1], [1e-6]]
    x[zeros] = 0
    data = encode(x, bits_per_sample=bits)
    assert 0.98 * bits <= 8 * len(data) / x.size <= bits
    assert prds(x, decode(data)).max() < 50 * 2.0**-bits


def test_a_weaker_channel_gets_a_finer_step_but_more_prd():
    x = emg(3, 8192) * [[1], [1 / 16], [1 / 128]]
    loud, weak, weakest = prds(x, decode(encode(x, bits_per_sample=3)))
    assert 2.5 < weak / loud < 5
    assert weakest / loud < 5


def test_the_noise_does_not_repeat_from_block_to_block():
    x = emg(1, 512 * 40)
    error = (decode(encode(x, prd=60, block_length=512)) - x).reshape(40, 512)
    error = np.diff(error, 2)  # The upper bands, which are all noise.
    assert error.mean(0).var() < 3 * error.var() / 40


@pytest.mark.kernel
@pytest.mark.parametrize("bits", [0.3, 1, 2.032, 5])
def test_the_budget_is_met_and_used(bits):
    assert 0.98 * bits <= 8 * len(encode(X, bits_per_sample=bits)) / X.size <= bits


@pytest.mark.kernel
@given(
    dtype=st.sampled_from(DTYPES[:-1]),
    channels=st.integers(1, 3),
    samples=st.sampled_from([1, 2, 9, 63, 257, 1025, 1100]),
    scale=st.sampled_from([0.4, 3, 30]),
    prd=st.sampled_from([0.01, 3, 15, 150]),
)
def test_a_prd_holds_and_the_reference_decoder_agrees(dtype, channels, samples, scale, prd):
    x = np.clip(emg(channels, samples, scale) + 60, 0, 127).astype(dtype)
    data = encode(x, prd=prd)
    assert metrics.prd(x, decode(data), per_channel=True).max() <= prd
    assert same_bits(reference.codec.decode(data), decode(data))


@pytest.mark.parametrize("unit", [1e-100, 1e-6, 1e100])
def test_units_and_offsets_do_not_matter(unit):
    x = (emg(2, 4096) + 1e5) * [[1], [unit]]
    y = decode(encode(x, bits_per_sample=2.5))
    assert prds(x, y).max() < 10
    assert max(errors(x[c], y[c])[0] for c in range(2)) < 0.05


def test_more_than_one_group_of_channels_and_any_workers():
    x = counts(66, 1100)
    data = encode(x, prd=12, block_length=600)
    assert prds(x, decode(data)).max() <= 12
    assert encode(x, prd=12, block_length=600, workers=3) == data


def test_a_rate_that_allows_it_is_lossless():
    assert same_bits(decode(encode(X[:, :3000], bits_per_sample=12)), X[:, :3000])


def test_ranges_and_recovery():
    data = encode(X, bits_per_sample=2, block_length=4096)
    y = decode(data)
    assert same_bits(decode(data, 5000, 9000), y[:, 5000:9000])
    header, records = split(data)
    found = codec.recover(b"".join([header, records[0], records[1][:-9], *records[2:]]))
    y[:, 4096:8192] = 0
    assert found.gaps == [(4096, 8192)]
    assert same_bits(found.data, y)


@pytest.mark.parametrize("target", [{"bits_per_sample": 2}, {"prd": 10}])
@pytest.mark.parametrize("tail", [0, 1, 40, 700])
def test_the_encoder_keeps_its_promises_to_the_last_sample(target, tail):
    x = X[:, : 8192 + tail]
    streams = set()
    for pieces in (1, 13):
        encoder = codec.Encoder(4, x.dtype, preserve="spectrum", block_length=4096, **target)
        streams.add(b"".join([*map(encoder.push, np.array_split(x, pieces, 1)), encoder.finish()]))
    (data,) = streams
    assert 8 * len(data) <= target.get("bits_per_sample", 16) * x.size
    assert prds(x, decode(data)).max() <= target.get("prd", 20)
    assert errors(x, decode(data), 1024)[0] < 0.15


def test_append_joins_streams_of_any_method():
    parts = [encode(X[:, :3000], prd=9), codec.encode(X[:, 3000:4000])]
    encoder = codec.Encoder(4, X.dtype, preserve="spectrum", bits_per_sample=1)
    data = b"".join([*map(encoder.append, parts), encoder.finish()])
    assert same_bits(decode(data), np.hstack([*map(decode, parts)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'preserve="spectrum" is lossy: give prd= or bits_per_sample='),
        ({"max_error": 2}, "cannot promise that target: give prd= or bits_per_sample="),
        ({"prd": 5, "effort": "fast"}, 'effort="fast" with preserve="spectrum"'),
        ({"prd": 5, "method": "spiht"}, 'method="spiht" with preserve="spectrum"'),
        ({"bits_per_sample": 0.02}, "cannot be met: these 4 x 16384 samples need about 0.0"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        encode(X, **options)


def test_damaged_side_information_is_refused_or_decodes_to_something(rng):
    payload = split(encode(X[:2, :1500], prd=10))[1][0][17:-4]
    outcomes = []
    for _ in range(300):
        spoilt = bytearray(payload)
        spoilt[rng.integers(1 + payload[0])] = rng.integers(256)
        try:
            y = decode(forged_header(2, 1500) + forged_record(8, 0, 1500, bytes(spoilt)))
            outcomes.append(y.shape)
        except CorruptStreamError:
            outcomes.append(None)
    assert set(outcomes) == {(2, 1500), None}


def test_real_recordings_keep_their_spectrum(data):
    rows = []
    for path in sorted(data.glob("codec/*/*.npz")):
        x = np.load(path)["emg"][:8, :32768]
        x = x[:, : x.shape[1] // 1024 * 1024]
        y = decode(encode(x, bits_per_sample=2.032))
        row = []
        for segment in (None, 1024):
            *others, skewness = metrics.spectral_errors(x, y, segment=segment)
            row += [*map(np.mean, others), np.median(skewness)]
        rows.append([*row, np.median(prds(x, y))])
    limits = [0.021, 0.011, 0.031, 0.134, 0.17, 0.39, 0.48, 0.40, 10.4]
    np.testing.assert_array_less(np.median(rows, axis=0), limits)


def test_real_recordings_keep_their_tapered_epochs_at_a_modest_prd(data):
    rows = [
        fidelity.losses(x, decode(encode(x, bits_per_sample=2.032)), fs)
        for x, fs in fidelity.recordings(data)
    ]
    found = fidelity.combined(rows)
    assert found["PRD"] < 6.25
    assert found["Median frequency"] < 1.2
    assert found["Envelope"] < 2.6
