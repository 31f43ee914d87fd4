"""Recordings and DataFrames through the codec, and arrays with time down their rows."""

import numpy as np
import pytest

import myokern as mk
from codec_support import counts, prds, same_bits
from myokern import codec, reference

X = counts(3, 2000)
NAMES = ("a", "b", "c")


def frame():
    return pytest.importorskip("pandas").DataFrame(X.T, columns=NAMES)


def recording(x=X):
    return mk.Recording(x, 1000.0, list(NAMES), ["mV"] * 3)


def test_a_recording_brings_its_rate_names_and_units():
    encoder = codec.Encoder(3, X.dtype)
    for data in (codec.encode(recording()), encoder.push(recording()) + encoder.finish()):
        about = codec.info(data)
        assert (about.fs, about.channels, about.units) == (1000, NAMES, ("mV",) * 3)
        assert same_bits(codec.decode(data), X)
    with pytest.raises(ValueError, match="recorded at 1000 Hz"):
        codec.encode(recording(), fs=2000)
    with pytest.raises(ValueError, match="recorded at 1000 Hz"):
        codec.Encoder(3, X.dtype, fs=2000).push(recording())


def test_every_reader_gives_a_frame_its_shape_back():
    data = codec.encode(frame(), block_length=500)
    about = codec.info(data)
    assert (about.shape, about.samples, about.channels) == ((2000, 3), 2000, NAMES)
    for y in (codec.decode(data), reference.codec.decode(data), codec.Decoder().push(data)):
        assert same_bits(y, X.T)
    assert same_bits(codec.decode(data, 10, 700), X.T[10:700])
    assert same_bits(codec.decode(codec.concatenate([data, data])), np.vstack([X.T, X.T]))
    found = codec.recover(data[:-9], fill=7)
    assert same_bits(found.data[:1500], X.T[:1500])
    assert (found.data[1500:] == 7).all()


def test_a_target_holds_for_each_column():
    x = frame() * [1.0, 100.0, 0.01]
    assert prds(x.to_numpy().T, codec.decode(codec.encode(x, prd=5)).T).max() <= 5


def test_an_encoder_takes_frames_of_any_length():
    table, encoder = frame(), codec.Encoder(3, X.dtype)
    chunks = [table[:1], table[1:4], table[4:]]
    assert same_bits(codec.decode(b"".join([*map(encoder.push, chunks), encoder.finish()])), X.T)
    named = codec.Encoder(NAMES, X.dtype)
    assert same_bits(codec.decode(named.push(table[["b", "a", "c"]]) + named.finish()), X.T)


def test_time_axis_says_the_layout_outright():
    encoder = codec.Encoder(3, X.dtype, time_axis=0)
    data = encoder.push(X.T[:2]) + encoder.append(codec.encode(X[:, 2:])) + encoder.finish()
    assert same_bits(codec.decode(data), X.T)
    data = codec.encode(X.T, time_axis=0)
    assert same_bits(codec.decode(data), X.T)
    assert len(data) <= codec.max_size(X.T.shape, X.dtype, time_axis=0)


def test_a_transposed_array_is_doubted_but_reads_back():
    x = counts(2, 80_000).T
    with pytest.warns(mk.LayoutWarning, match="transpose it"):
        data = codec.encode(x)
    assert same_bits(codec.decode(data), x)
    assert codec.encode(x, time_axis=-1) == data


def test_a_join_of_other_channels_warns():
    with pytest.warns(UserWarning, match="is joined to one with"):
        codec.concatenate([codec.encode(recording()), codec.encode(X, channels=["c", "b", "a"])])
