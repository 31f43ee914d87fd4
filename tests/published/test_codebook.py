import hashlib
import struct

import numpy as np
import pytest

import myokern as mk
from codec_support import counts, emg
from myokern.codec import Codebook, CorruptStreamError, decode, encode
from myokern.codec._codebook import _huffman_lengths
from myokern.reference._published import decode_segment
from published_support import first_segment, stream_of


@pytest.fixture(scope="module")
def codebook():
    return Codebook.train([counts(4, 20000), counts(1, 9999, seed=1)[0]], clusters=32, side=16)


def coded(x, codebook, rate=6, **settings):
    """The stream, and the warning that came with it."""
    with pytest.warns(UserWarning, match="codebook cannot") as caught:
        data = encode(
            x,
            method="emd-dct-spiht",
            bits_per_sample=rate,
            ordering="codebook",
            codebook=codebook,
            **settings,
        )
    assert caught[0].filename == __file__
    return data, str(caught[0].message)


def handmade(members, lengths, centres):
    side = int(np.sqrt(len(centres[0])))
    body = struct.pack(f"<II{len(members)}I", side, len(members), *members) + bytes(lengths)
    body += np.array(centres, "<f4").tobytes()
    return b"MCB\x01" + hashlib.sha256(body).digest()[:8] + body


def test_a_new_signal_comes_back_as_noise_and_the_warning_measures_it(codebook):
    x = counts(2, 5000, seed=2)
    data, warning = coded(x, codebook)
    error = mk.metrics.prd(x, decode(data, codebook=codebook))
    assert 125 < error < 150
    assert f"PRD of {error:.0f} %" in warning


def test_a_memorised_order_does_reconstruct_so_only_the_order_is_at_fault():
    x = emg(1, 300 * 64)
    memorised = Codebook.train(x, clusters=300, side=8, pmad=0)
    data, _ = coded(x, memorised, 16, pmad=0)
    assert mk.metrics.prd(x, decode(data, codebook=memorised)) < 1


@pytest.mark.parametrize("samples", [100, 256])
def test_decodes_as_the_specification_says(codebook, samples):
    data, _ = coded(emg(1, samples, seed=3)[0], codebook, 12)
    expected = decode_segment("emd-dct-spiht", first_segment(data), samples, bytes(codebook))
    np.testing.assert_allclose(decode(data, codebook=codebook), expected, atol=1e-9)


@pytest.mark.parametrize(("members", "code"), [((1, 1), 0x80), ((3, 2), 0x80), ((5, 2), 0x00)])
def test_the_entry_is_chosen_by_distance_over_frequency(members, code):
    from scipy.fft import dct

    x = emg(1, 256)[0]
    order = np.argsort(-dct(x - x.mean(), norm="ortho"))
    far, near = (order + (127.5 - order) * pull for pull in (0.8, 0.4))
    book = handmade(members, [1, 1], [far, near])
    data, _ = coded(x, book, pmad=0)
    assert first_segment(data).partition(book[4:12])[2][0] == code


def test_huffman_lengths():
    assert _huffman_lengths(np.array([45, 13, 12, 16, 9, 5])).tolist() == [1, 3, 3, 3, 4, 4]
    assert _huffman_lengths(np.array([7])).tolist() == [1]


def test_saving_and_naming(codebook, tmp_path):
    path = tmp_path / "orders.mcb"
    codebook.save(path)
    assert bytes(Codebook.load(path)) == bytes(codebook)
    assert (len(codebook), codebook.side) == (32, 16)
    assert codebook.hash == hashlib.sha256(path.read_bytes()[12:]).hexdigest()[:16]
    data, _ = coded(counts(1, 1000), path)
    np.testing.assert_array_equal(decode(data, codebook=str(path)), decode(data, codebook=codebook))
    other = Codebook.train(counts(1, 2000), clusters=2, side=16)
    for wrong in (None, other):
        with pytest.raises(ValueError, match=f"codebook with hash {codebook.hash}") as refusal:
            decode(data, codebook=wrong)
        assert not isinstance(refusal.value, CorruptStreamError)


def test_training_is_seeded_and_independent_of_workers():
    x = counts(2, 3000)
    hashes = {Codebook.train(x, clusters=8, side=8, workers=n).hash for n in (1, 2)}
    assert len(hashes) == 1
    assert Codebook.train(x, clusters=8, side=8, seed=1).hash not in hashes


def test_a_damaged_codebook_is_refused(codebook):
    data = bytes(codebook)
    for bad in (b"", data[:11], data[:-1], data[:999] + b"\xff\0" + data[1001:], b"x" + data):
        with pytest.raises(CorruptStreamError, match="codebook"):
            Codebook(bad)
    ramp = [0, 1, 2, 3]
    assert len(Codebook(handmade([1, 1], [1, 1], [ramp] * 2))) == 2
    for members, lengths, centres in [
        ([1, 1, 1], [1, 1, 1], [ramp] * 3),
        ([1, 1], [2, 1], [ramp] * 2),
        ([1], [57], [ramp]),
        ([0], [1], [ramp]),
        ([1], [1], [[0, 1, 2, np.nan]]),
        ([1], [1], [[*ramp, 0]]),
    ]:
        with pytest.raises(ValueError, match="codebook is damaged"):
            Codebook(handmade(members, lengths, centres))


def test_a_code_or_a_length_outside_the_codebook_is_refused():
    book = handmade([1, 1], [1, 2], [[0, 1, 2, 3]] * 2)

    def stream(code, samples):
        order = book[4:12] + code
        return stream_of("emd-dct-spiht", bytes([0, 0, 1, len(order)]) + order + bytes(3), samples)

    assert decode(stream(b"\x80", 4), codebook=book).shape == (100, 4)
    for code, samples in [(b"\xc0", 4), (b"\x01", 4), (b"", 4), (b"\x80\0", 4), (b"\x80", 5)]:
        with pytest.raises(CorruptStreamError, match="block 0"):
            decode(stream(code, samples), codebook=book)


def test_bad_arguments_are_named(codebook):
    with pytest.raises(ValueError, match="1024 clusters need .* hold 4: give more signal"):
        Codebook.train(counts(2, 9000))
    with pytest.raises(ValueError, match=r"recordings\[1\]\[0\] is nan"):
        Codebook.train([np.zeros(9), np.full(9, np.nan)])
    with pytest.raises(ValueError, match='goes with .* ordering="codebook"'):
        encode(counts(1, 999), method="emd-dct-spiht", bits_per_sample=4, codebook=codebook)
    with pytest.raises(ValueError, match="codebook's side is 16"):
        encode([1, 2], method="emd-dct-spiht", ordering="codebook", codebook=codebook, side=64)
