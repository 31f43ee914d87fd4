import hashlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myokern as mk
from codec_support import counts, emg, prds
from myokern.codec import CorruptStreamError, decode, encode
from myokern.reference._published import decode_segment
from published_support import PUBLISHED, first_segment, stream_of

pytestmark = pytest.mark.kernel

FROZEN = Path(__file__).parent / "frozen"
each_method = pytest.mark.parametrize("method", PUBLISHED)


def error(x, **settings):
    return mk.metrics.prd(x, decode(encode(x, **settings)))


@each_method
@pytest.mark.parametrize("samples", [63, 65, 999, 4096])
def test_decodes_as_the_specification_says(method, samples):
    x = emg(1, samples)[0] + 1000
    data = encode(x, method=method, bits_per_sample=3 + 1000 / samples)
    expected = decode_segment(method, first_segment(data), samples)
    np.testing.assert_allclose(
        decode(data), expected, rtol=0, atol=0 if method == "spiht" else 1e-9
    )
    assert mk.metrics.prd(x, expected) < 30


@each_method
@pytest.mark.parametrize("shape", [(3, 4097), (33001,), (20, 520)])
def test_any_length_and_channels_fill_the_budget(method, shape):
    x = counts(int(np.prod(shape[:-1])), shape[-1]).reshape(shape)
    data = encode(x, method=method, bits_per_sample=4)
    assert 3.92 <= 8 * len(data) / x.size <= 4
    y = decode(data)
    assert (y.shape, y.dtype) == (x.shape, x.dtype)
    assert prds(x, y).max() < 45
    assert encode(x, method=method, bits_per_sample=4, workers=2) == data


@each_method
def test_every_short_length_keeps_an_error_bound(method):
    extra = {"pmad": 0} if method == "emd-dct-spiht" else {}
    for samples in range(41):
        x = emg(2, samples)
        y = decode(encode(x, method=method, max_error=20, **extra))
        assert np.abs(x - y).max(initial=0) <= 20


@each_method
def test_prd_holds_for_a_quiet_channel_beside_a_loud_and_a_flat_one(method):
    x = (emg(3, 5000) * [[10], [0.1], [0]]).round().astype(np.int16)
    y = decode(encode(x, method=method, prd=25))
    assert 20 < prds(x[:2], y[:2]).min() <= prds(x[:2], y[:2]).max() <= 25
    assert not y[2].any()


@each_method
def test_neither_units_nor_offset_change_the_error(method):
    x = emg(1, 4096)
    plain = error(x, method=method, bits_per_sample=3)
    for other in (x * 2.0**-300, x * 2.0**300, x + 1e9):
        assert error(other, method=method, bits_per_sample=3) == pytest.approx(plain, rel=0.05)


@each_method
def test_a_square_wave_at_the_rails_is_clipped(method):
    x = np.where(np.arange(4096) // 50 % 2, 32767, -32768).astype(np.int16)
    y = decode(encode(x, method=method, bits_per_sample=3))
    assert np.abs(x.astype(int) - y).max() < 32768


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("spiht", {"side": 100}),
        ("spiht", {"side": 21}),
        ("spiht", {"levels": 2}),
        ("spiht", {"wavelet": "haar"}),
        ("emphasis-spiht", {"side": 200}),
        ("emphasis-spiht", {"gain": 0}),
        ("emphasis-spiht", {"exponent": 1.5}),
        ("emphasis-spiht", {"wavelet": "cdf97"}),
        ("emd-dct-spiht", {"side": 90}),
        ("emd-dct-spiht", {"pmad": 0}),
        ("emd-dct-spiht", {"sifts": 10}),
        ("emd-dct-spiht", {"wavelet": "bior6.8"}),
    ],
)
def test_each_parameter_acts_and_travels_in_the_stream(method, parameters):
    x = emg(1, 8000)[0]
    data = encode(x, method=method, bits_per_sample=6, **parameters)
    y = decode(data)
    assert not np.array_equal(y, decode(encode(x, method=method, bits_per_sample=6)))
    assert mk.metrics.prd(x, y) < 25
    n = min(x.size, mk.codec.info(data).block_length)
    np.testing.assert_allclose(y[:n], decode_segment(method, first_segment(data), n), atol=1e-8)


def test_the_emd_step_drops_what_the_emd_module_leaves():
    x = emg(1, 4096)[0]
    x -= x.mean()
    y = decode(encode(x, method="emd-dct-spiht", bits_per_sample=24))
    residue = mk.emd.decompose(x, pmad=10).residue
    assert residue.std() > 0.02 * x.std()
    assert (x - y - residue).std() < 0.05 * residue.std()


def test_a_trend_that_no_imf_takes_is_kept():
    x = emg(1, 4096, scale=30)[0] + np.linspace(-1000, 1000, 4096)
    assert error(x, method="emd-dct-spiht", bits_per_sample=6) < 5


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("spiht", {"gain": 2}, "no parameter 'gain': it takes side, levels, wavelet$"),
        ("spiht", {"side": 1}, "side must be from 2 to 1024"),
        ("spiht", {"levels": 2.5}, "levels must be a whole number"),
        ("spiht", {"wavelet": "cdf53"}, "unknown wavelet 'cdf53': choose from"),
        ("emphasis-spiht", {"gain": np.nan}, "gain must be from 0"),
        ("emd-dct-spiht", {"pmad": -1}, "pmad must be from 0 to 100"),
        ("emd-dct-spiht", {"ordering": "free"}, "unknown ordering 'free'"),
        ("emd-dct-spiht", {"ordering": "codebook"}, "needs a trained codebook"),
    ],
)
def test_bad_parameters_are_named(method, parameters, message):
    with pytest.raises(ValueError, match=message):
        encode(counts(1, 500), method=method, bits_per_sample=4, **parameters)


@each_method
def test_a_segment_cut_or_changed_under_sound_checksums_never_crashes(method):
    x = counts(1, 300)
    data = encode(x, method=method, bits_per_sample=4)
    segment = first_segment(data)
    np.testing.assert_array_equal(decode(stream_of(method, segment, 300))[:1], decode(data))
    variants = [segment[:at] for at in range(len(segment))]
    for at in range(len(segment)):
        variants += [segment[:at] + bytes([byte]) + segment[at + 1 :] for byte in (0, 127, 255)]
    refused = 0
    for variant in variants:
        try:
            assert decode(stream_of(method, variant, 300)).shape == (100, 300)
        except CorruptStreamError:
            refused += 1
    assert 5 < refused < len(variants)


@given(st.binary(max_size=127), st.integers(3, 200))
def test_any_bytes_as_rank_groups_decode_as_specified_or_are_refused(groups, samples):
    image = bytes([0x11, min(samples, 64) - 1, 0]) + hashlib.sha512(groups).digest()
    segment = bytes([16, 0, 0, len(groups)]) + groups + image
    try:
        y = decode(stream_of("emd-dct-spiht", segment, samples))[0]
    except CorruptStreamError as refusal:
        assert "rank groups" in str(refusal)  # noqa: PT017
    else:
        assert np.abs(y - decode_segment("emd-dct-spiht", segment, samples)).max() < 0.5001


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("spiht", "0bd259315d1c6cec"),
        ("spiht-haar", "22f31e9356436d9b"),
        ("emphasis-spiht", "0b029d8d7f171580"),
        ("emphasis-spiht-odd", "6ae5a8391a09417c"),
        ("emd-dct-spiht", "044faf374ca8144f"),
        ("emd-dct-spiht-fine", "689783067cf40ae4"),
        ("emd-dct-spiht-codebook", "325a4f1c89f28187"),
    ],
)
def test_frozen_streams_decode_to_the_same_bits(name, digest):
    y = decode((FROZEN / f"{name}.myo").read_bytes(), codebook=FROZEN / "orders.mcb")
    assert y.dtype == np.float64  # So that no rounding hides a changed bit.
    assert hashlib.sha256(y.tobytes()).hexdigest()[:16] == digest
