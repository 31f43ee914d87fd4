import mmap
import re

import numpy as np
import pytest

from codec_support import counts, emg, forged_header, forged_record, same_bits, split
from myokern import codec
from myokern.codec import CorruptStreamError, Limits
from support import ROOT, linux_only, run_python

X = counts(2, 350)


def small(**options):
    return codec.encode(X, block_length=100, **options)


def flipped(data, at, mask=0x10):
    return data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


def places(data):
    """What an error must name for damage at each byte."""
    header, records = split(data)
    return ["header"] * len(header) + [f"block {i} " for i, r in enumerate(records) for _ in r]


def test_a_stream_describes_itself():
    about = codec.info(small(fs=1925.9259, channels=["VL", "Ω"], units="µV", prd=9, method="mdct"))
    assert about == codec.StreamInfo(
        X.shape, X.dtype, 1925.9259, ("VL", "Ω"), ("µV",) * 2, "mdct", 100, 1
    )
    bare = codec.info(codec.encode(X[0]))
    assert (bare.shape, bare.fs, bare.channels, bare.units) == ((350,), None, None, None)


@pytest.mark.parametrize("options", [{}, {"prd": 9, "method": "mdct"}])
def test_a_range_equals_that_slice(options):
    data = small(**options)
    whole = codec.decode(data)
    edges = [None, 0, 1, 99, 100, 101, 200, 349, 350, 999, -1, -100]
    for start in edges:
        for stop in edges:
            assert same_bits(codec.decode(data, start, stop), whole[:, start:stop])


def test_a_range_needs_only_its_own_blocks():
    data = small()
    for at, place in enumerate(places(data)):
        if place not in ("header", "block 2 "):
            assert same_bits(codec.decode(flipped(data, at), 200, 300), X[:, 200:300])
    assert same_bits(codec.decode(data[:-5], 0, 300), X[:, :300])


@pytest.mark.parametrize(
    "options", [{}, {"prd": 9, "method": "mdct"}, {"prd": 9, "method": "spiht"}]
)
def test_every_truncation_and_flipped_byte_names_its_block(options):
    data = small(fs=1000, **options)
    for at, place in enumerate(places(data)):
        for bad in (data[:at], flipped(data, at, 1 << at % 8)):
            with pytest.raises(CorruptStreamError, match=place):
                codec.decode(bad)


def test_blocks_that_are_dropped_swapped_or_added_are_noticed():
    header, (a, b, c, d) = split(small())
    for records in ([a, c, d], [a, c, b, d], [a, a, b, c, d]):
        with pytest.raises(CorruptStreamError, match=r"block 1 .* is missing"):
            codec.decode(header + b"".join(records))
    with pytest.raises(CorruptStreamError, match="stray bytes"):
        codec.decode(small() + small())


def test_recovery_loses_only_the_damaged_block():
    data = small()
    for at, place in enumerate(places(data)):
        if place == "header":
            continue
        start = 100 * int(place.split()[1])
        expected = X.copy()
        expected[:, start : start + 100] = -1
        # Dropping a byte is the same as dropping its equal neighbour, which may be another block's.
        alone = data[at - 1 : at + 2].count(data[at]) == 1
        for bad in [flipped(data, at)] + [data[:at] + data[at + 1 :]] * alone:
            found = codec.recover(bad, fill=-1)
            assert found.gaps == [(start, min(start + 100, 350))]
            assert same_bits(found.data, expected)


def test_recovery_of_a_sound_stream_and_its_fill():
    found = codec.recover(small(fs=500))
    assert (found.gaps, found.length_known, found.info.fs) == ([], True, 500)
    assert same_bits(found.data, X)
    with pytest.raises(ValueError, match="int16 cannot hold fill=nan"):
        codec.recover(small(), fill=np.nan)
    floats = codec.recover(codec.encode(emg(1, 200), block_length=100)[:-1], fill=np.nan)
    assert np.isnan(floats.data[0]).tolist() == [False] * 100 + [True] * 100


def test_streams_join_without_recoding():
    parts = [codec.encode(X[:, :123], fs=1000), codec.encode(X[:, :0]), small(prd=9)]
    joined = codec.concatenate(parts)
    assert same_bits(codec.decode(joined), np.hstack([codec.decode(part) for part in parts]))
    assert codec.info(joined).fs == 1000
    assert len(joined) < sum(map(len, parts))
    for other, message in ((codec.encode(X[:1]), "must agree"), (small(fs=2), "1000 and 2 Hz")):
        with pytest.raises(ValueError, match=message):
            codec.concatenate([parts[0], other])
    with pytest.raises(CorruptStreamError, match="block 3"):
        codec.concatenate([parts[0], flipped(small(), -9)])


def test_any_buffer_is_read(tmp_path):
    (tmp_path / "x.myo").write_bytes(small())
    with (
        open(tmp_path / "x.myo", "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as m,
    ):
        for data in (m, bytearray(m), np.frombuffer(small(), np.uint8)):
            assert same_bits(codec.decode(data), X)
    assert codec.decode(small()).flags.writeable
    with pytest.raises(TypeError):
        codec.decode("x.myo")


def test_later_versions_and_methods_ask_for_an_upgrade():
    later_method = forged_header(1, 10) + forged_record(77, 0, 10, b"abc")
    for data in (forged_header(1, 0, version=3), later_method):
        with pytest.raises(CorruptStreamError, match="upgrade myokern"):
            codec.decode(data)


@pytest.mark.parametrize(
    "limit", [{"channels": 1}, {"samples": 349}, {"block_samples": 199}, {"decoded_bytes": 1399}]
)
def test_limits_are_named_and_can_be_raised(limit):
    ((name, value),) = limit.items()
    for read in (codec.decode, codec.recover):
        with pytest.raises(ValueError, match=rf"raise Limits\({name}="):
            read(small(), limits=Limits(**limit))
    with pytest.raises(ValueError, match=rf"raise Limits\({name}="):
        codec.Decoder(limits=Limits(**limit)).push(small())
    assert same_bits(codec.decode(small(), limits=Limits(**{name: value + 1})), X)


@linux_only
def test_a_small_file_that_claims_a_huge_array_is_refused_before_allocating(tmp_path):
    claims = [
        forged_header(4, 2**30),
        forged_header(2**20, 2**20),
        forged_header(60000, 2**20) + forged_record(1, 0, 2**20, bytes(9)),
        forged_header(4, 2**30) + forged_record(1, 2**30 - 1, 1, bytes(3)),
    ]
    for i, claim in enumerate(claims):
        (tmp_path / f"{i}.myo").write_bytes(claim)
    code = """
        import pathlib, resource, sys
        from myokern import codec
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
        for path in pathlib.Path(sys.argv[1]).iterdir():
            for read in (codec.decode, codec.recover):
                try:
                    read(path.read_bytes())
                except ValueError:
                    print("refused")
    """
    assert run_python(code, tmp_path).split() == ["refused"] * 8


@pytest.mark.kernel
@pytest.mark.parametrize("options", [{}, {"prd": 9, "method": "mdct"}])
def test_payloads_that_pass_the_checksum_but_make_no_sense(rng, options):
    _, (record,) = split(codec.encode(17 * counts(3, 2100, 9), **options))
    refused = 0
    for _ in range(300):
        payload = np.frombuffer(record[17:-4], np.uint8).copy()
        payload[rng.integers(0, rng.choice([30, len(payload)]), 2)] = rng.integers(0, 256, 2)
        data = forged_header(3, 2100) + forged_record(record[2], 0, 2100, payload.tobytes())
        try:
            assert codec.decode(data).shape == (3, 2100)
        except CorruptStreamError:
            refused += 1
            assert codec.recover(data).gaps == [(0, 2100)]
    assert refused > 100


def test_the_example_in_the_specification():
    text = (ROOT / "docs" / "format.md").read_text("utf-8").split("## A worked example")[1]
    data = bytes.fromhex("".join(re.findall(r"^\| `((?:[0-9a-f]{2} ?)+)` \|", text, re.M)))
    samples = re.search(r"int16 samples `\[(.*?)\]`", text, re.S)[1]
    assert codec.decode(data).tolist() == [int(v) for v in samples.replace("−", "-").split(",")]
