from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from codec_support import counts, emg, prds, same_bits, split
from myokern import codec
from myokern.codec import CorruptStreamError
from support import run_python

X = counts(3, 4321)


def streamed(x, chunk, **options):
    encoder = codec.Encoder(len(x), x.dtype, **options)
    parts = [encoder.push(x[:, at : at + chunk]) for at in range(0, x.shape[1], chunk)]
    return b"".join(parts) + encoder.finish()


@pytest.mark.parametrize("target", [{}, {"prd": 5}, {"bits_per_sample": 3}, {"max_error": 2}])
def test_chunking_changes_nothing(target):
    assert len({streamed(X, n, block_length=1000, **target) for n in (1, 7, 92, 1000, 9999)}) == 1


@pytest.mark.parametrize("method", [None, "predictive", "spiht"])
@pytest.mark.parametrize("samples", [4000, 4001, 4321])
def test_the_promises_hold(method, samples):
    x, options = X[:, :samples], {"block_length": 1000, "method": method}
    assert (prds(x, codec.decode(streamed(x, 500, prd=5, **options))) <= 5).all()
    assert np.abs(x - codec.decode(streamed(x, 500, max_error=3, **options))).max() <= 3
    assert 0.98 * 3 <= 8 * len(streamed(x, 500, bits_per_sample=3, **options)) / x.size <= 3


@pytest.mark.parametrize("piece", [1, 7, 5000])
@pytest.mark.parametrize("whole", [False, True])
def test_the_decoder_takes_pieces_of_any_size(piece, whole):
    data = codec.encode(X, block_length=999) if whole else streamed(X, 92, block_length=999)
    decoder = codec.Decoder()
    assert decoder.info is None
    parts = [decoder.push(data[at : at + piece]) for at in range(0, len(data), piece)]
    assert decoder.finish().shape == (3, 0)
    assert same_bits(np.hstack([part for part in parts if part.size]), X)
    assert decoder.info.shape == codec.info(data).shape == X.shape


def test_names_flush_and_append():
    encoder = codec.Encoder(["a", "b", "c"], ">i2", fs=1000, units="mV")
    data = encoder.push(X[:, :10].tolist())
    assert data == encoder.header
    data += encoder.flush()
    assert same_bits(codec.Decoder().push(data), X[:, :10])
    data += encoder.push(X[:, 10:20]) + encoder.append(codec.encode(X[:, 20:])) + encoder.finish()
    assert same_bits(codec.decode(data), X)
    assert codec.info(data).channels == ("a", "b", "c")
    with pytest.raises(ValueError, match="has finished"):
        encoder.push(X)


def test_an_empty_stream():
    assert codec.decode(codec.Encoder(2, "f4", bits_per_sample=2).finish()).shape == (2, 0)


def test_a_refused_chunk_loses_nothing():
    x = emg(2, 900).astype(np.float32)
    encoder = codec.Encoder(2, x.dtype, prd=5, block_length=400)
    data = encoder.push(x[:, :300])
    spoilt = x[:, 300:].copy()
    spoilt[1, 200] = np.nan
    for chunk, error, message in [
        (spoilt, ValueError, r"x\[1, 500\] is nan"),
        (x.T, ValueError, "transpose it"),
        (emg(2, 9), TypeError, "does not fit the stream's float32"),
    ]:
        with pytest.raises(error, match=message):
            encoder.push(chunk)
    data += encoder.push(x[:, 300:]) + encoder.finish()
    assert data == streamed(x, 900, prd=5, block_length=400)


def test_a_killed_writer_leaves_every_whole_block():
    data = streamed(X[:, :350], 50, block_length=100)
    header, records = split(data)
    ends = np.cumsum([len(header), *map(len, records)])[1:]
    for size in range(len(header), len(data)):
        with pytest.raises(CorruptStreamError, match="block"):
            codec.decode(data[:size])
        decoder = codec.Decoder()
        decoder.push(data[:size])
        with pytest.raises(CorruptStreamError, match="cut short"):
            decoder.finish()
        found = codec.recover(data[:size])
        assert same_bits(found.data, X[:, : min(350, 100 * np.sum(ends <= size))])
        assert (found.gaps, found.length_known) == ([], False)


@pytest.mark.parametrize("target", [{}, {"prd": 10}, {"bits_per_sample": 5}])
def test_a_lost_packet_costs_only_itself(target):
    encoder = codec.Encoder(3, X.dtype, fs=1000, max_delay=0.05, **target)
    header = encoder.flush()
    packets = [encoder.push(X[:, at : at + 50]) for at in range(0, 1000, 50)]
    end = encoder.finish()
    expected = codec.decode(b"".join([header, *packets, end]))
    start, samples = codec.decode_packet(header, packets[7])
    assert start == 350
    assert same_bits(samples, expected[:, 350:400])

    packets[3], packets[9], packets[19] = b"", packets[9][:-7], b""
    with pytest.raises(CorruptStreamError, match="no intact block"):
        codec.decode_packet(header, packets[9])
    with pytest.raises(CorruptStreamError, match=r"block 3 .* is missing"):
        codec.Decoder().push(b"".join([header, *packets]))
    decoder = codec.Decoder(skip_damage=True)
    parts = [decoder.push(packet) for packet in [header, *packets, end]]
    received = np.hstack([*parts, decoder.finish()])
    assert decoder.gaps == [(150, 200), (450, 500), (950, 1000)]
    for start, stop in decoder.gaps:
        expected[:, start:stop] = 0
    assert same_bits(received, expected)


def test_max_delay_needs_the_rate():
    assert codec.Encoder(1, "i2", fs=1259.26, max_delay=0.05).block_length == 62
    with pytest.raises(ValueError, match="pass fs="):
        codec.Encoder(1, "i2", max_delay=0.05)


def test_threads_may_share_an_encoder():
    encoder = codec.Encoder(3, X.dtype, block_length=X.shape[1])
    header = encoder.flush()
    with ThreadPoolExecutor(4) as pool:
        blocks = [codec.decode_packet(header, p) for p in pool.map(encoder.push, [X] * 12)]
    assert sorted(start for start, _ in blocks) == [i * X.shape[1] for i in range(12)]
    assert all(same_bits(samples, X) for _, samples in blocks)


def test_memory_does_not_grow_with_the_recording():
    code = """
        import numpy as np
        import psutil
        from myokern import codec
        x = np.random.default_rng(0).integers(-300, 300, (16, 20000), np.int16)
        encoder, decoder = codec.Encoder(16, x.dtype), codec.Decoder()
        for _ in range(2):
            for _ in range(30):
                decoder.push(encoder.push(x))
            print(psutil.Process().memory_info().rss)
    """
    early, late = map(int, run_python(code).split())
    assert late - early < 4e6  # The second round's samples take 19 MB, and their stream 11 MB.
