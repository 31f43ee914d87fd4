"""The packet method, on the host and as a microcontroller runs it."""

import ctypes as ct
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bench.studies.microcontroller import emulator
from bench.studies.packets import packet_bytes, rival_bytes
from bench.studies.packets_device import device_costs
from codec_support import counts, forged_header, forged_record, random_bits, same_bits, split
from myokern import codec, reference
from myokern.codec import CorruptStreamError
from support import DATA, ROOT

DTYPES = ["i1", "u1", "i2", "u2", "i4", "u4"]


def packed(x, length=20, **options):
    return codec.encode(x, method="packet", block_length=length, time_axis=-1, **options)


def signals(rng, dtype, channels, samples):
    """Between them, they take every branch of the format."""
    info = np.iinfo(dtype)
    wave = counts(channels, samples, min(info.max / 30, 1e5), dtype=np.int64)
    noise = rng.integers(-3, 4, wave.shape)
    offsets = rng.integers(info.min // 2, info.max // 2, (channels, 1))
    spikes = np.where(rng.random(wave.shape) < 0.02, info.max, noise)
    mixed = np.where(np.arange(channels)[:, None] % 2, wave, noise)
    rails = rng.choice([info.min, info.max], wave.shape)
    for x in (wave, wave + offsets, wave[:1] + noise, mixed, spikes, 0 * wave + offsets, rails):
        yield x.astype(dtype)
    yield random_bits(rng, wave.shape, dtype)


@pytest.mark.kernel
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("channels", "length"), [(1, 1), (1, 70), (8, 4), (5, 20), (9, 130)])
def test_any_integers_come_back_and_the_reference_agrees(rng, dtype, channels, length):
    for x in signals(rng, dtype, channels, 2 * length + 3):
        data = packed(x, length)
        assert same_bits(codec.decode(data), x)
        assert same_bits(reference.codec.decode(data), x)
        assert len(data) <= codec.max_size(x.shape, dtype, block_length=length)


def test_blocks_too_long_for_a_packet_are_framed_as_usual():
    x = counts(2, 300_000)
    data = packed(x, 300_000)
    assert split(data)[1][0][:3] == b"\xb1\x0c\x09"
    assert same_bits(codec.decode(data), x)


def test_what_packets_cannot_take_is_refused():
    for options, message in [
        ({"dtype": "f4", "block_length": 20}, "integers of up to 32 bits"),
        ({"dtype": "i8", "block_length": 20}, "integers of up to 32 bits"),
        ({"dtype": "i2"}, "max_delay="),
        ({"dtype": "i2", "block_length": 20, "prd": 5}, "give no target"),
    ]:
        with pytest.raises(ValueError, match=message):
            codec.Encoder(2, method="packet", **options)


def test_a_packet_decodes_on_its_own_and_has_six_bytes_of_framing():
    x = counts(4, 200)
    encoder = codec.Encoder(4, x.dtype, fs=1000, max_delay=0.02, method="packet")
    header = encoder.flush()
    for at in range(0, 200, 20):
        packet = encoder.push(x[:, at : at + 20])
        assert len(packet) == 6 + packet[0] % 16 + 16 * packet[1]
        start, samples = codec.decode_packet(header, packet)
        assert start == at
        assert same_bits(samples, x[:, at : at + 20])
    for bit in range(8 * len(packet)):
        bad = bytearray(packet)
        bad[bit // 8] ^= 1 << bit % 8
        with pytest.raises(CorruptStreamError):
            codec.decode_packet(header, bad)
    with pytest.raises(CorruptStreamError):
        codec.decode_packet(codec.Encoder(4, "u2", block_length=20, method="packet").header, packet)


def test_flushes_joins_and_ranges():
    x = counts(3, 300)
    encoder = codec.Encoder(3, x.dtype, block_length=20, method="packet")
    data = encoder.push(x[:, :47]) + encoder.flush() + encoder.push(x[:, 47:50])
    data += encoder.append(codec.encode(x[:, 50:95])) + encoder.push(x[:, 95:280])
    last = encoder.push(x[:, 280:])
    assert codec.decode_packet(encoder.header, last)[0] == 280
    data += last + encoder.finish()
    assert same_bits(reference.codec.decode(data), x)
    assert same_bits(codec.decode(data[:60] + data[70:], 110, 250), x[:, 110:250])
    for parts in ([data, packed(x)], [codec.encode(x), data]):
        assert same_bits(codec.decode(codec.concatenate(parts)), np.hstack([x, x]))


def test_payloads_that_pass_the_checksum_but_make_no_sense(rng):
    _, (record, _) = split(packed(counts(3, 50) + 999, 51))
    refused = 0
    for _ in range(500):
        payload = np.frombuffer(record[17:-4], np.uint8).copy()
        payload[rng.integers(0, rng.choice([12, len(payload)]), 2)] = rng.integers(0, 256, 2)
        data = forged_header(3, 50) + forged_record(9, 0, 50, payload.tobytes())
        try:
            y = codec.decode(data)
        except CorruptStreamError:
            refused += 1
        else:
            assert same_bits(reference.codec.decode(data), y)
    assert 100 < refused < 490


class Layout(ct.Structure):
    _fields_ = tuple(
        (name, ct.c_uint32) for name in ("channels", "samples", "dtype", "interleaved")
    )


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    """mk_packet.c by itself, with no C library."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    target = tmp_path_factory.mktemp("packet") / "packet.so"
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -ffreestanding -nostdlib -shared -fPIC"
    source = ROOT / "csrc" / "tiny" / "mk_packet.c"
    subprocess.run(["cc", *flags.split(), source, "-o", target], check=True)
    library = ct.CDLL(str(target))
    library.mk_packet_header.restype = library.mk_packet_encode.restype = ct.c_size_t
    return library


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("channels", "length", "fs"), [(5, 20, 1000), (40, 130, 2**32 - 1), (1, 1, 0)]
)
def test_the_device_writes_the_bytes_that_the_host_does(device, rng, dtype, channels, length, fs):
    for interleaved, x in enumerate(signals(rng, dtype, channels, 2 * length)):
        layout = ct.byref(Layout(channels, length, DTYPES.index(dtype), interleaved % 2))
        words, bound = channels * (2 * length + 1), x.nbytes // 2 + 7
        work, out = np.full(words + 1, 77, np.int32), np.full(max(bound, 32) + 1, 77, np.uint8)
        data = out[: device.mk_packet_header(layout, ct.c_uint32(fs), out.ctypes)].tobytes()
        for counter, part in enumerate(np.split(x, 2, axis=1)):
            given = np.ascontiguousarray(part.T if interleaved % 2 else part)
            size = device.mk_packet_encode(layout, given.ctypes, counter, work.ctypes, out.ctypes)
            data += out[:size].tobytes()
            assert size <= bound
        assert work[-1] == out[-1] == 77
        host = codec.Encoder(channels, dtype, fs=fs or None, block_length=length, method="packet")
        assert data == host.push(x)


@pytest.mark.parametrize("layout", [(0, 5, 2), (5, 0, 2), (5, 5, 6), (1024, 512, 2), (2**31, 2, 0)])
def test_the_device_refuses_a_bad_layout(device, layout):
    assert device.mk_packet_header(ct.byref(Layout(*layout)), 1000, None) == 0
    assert device.mk_packet_encode(ct.byref(Layout(*layout)), None, 0, None, None) == 0


def test_the_encoder_fits_a_cortex_m4_and_the_manual_compiles(tmp_path):
    if not all(map(shutil.which, emulator.TOOLS)):
        pytest.skip("needs the Arm tool chain and qemu")
    for length in (20, 250):
        costs, stack = device_costs(tmp_path, counts(10, 2000) + 500, length)
        assert costs.max() <= 200
        assert stack <= 512
    code, variables = emulator.sizes(tmp_path / "mk_packet_all.o")
    assert (code <= 8000, variables) == (True, 0)

    example = re.search(r"```c\n(.*?)```", (ROOT / "docs" / "links.md").read_text("utf-8"), re.S)[1]
    (tmp_path / "link.c").write_text("void radio_send(const void*, unsigned);\n" + example)
    emulator.call(
        ["arm-none-eabi-gcc", *emulator.FLAGS, *emulator.STRICT, "-c", "link.c"], tmp_path
    )


@pytest.mark.skipif(not (DATA / "codec").is_dir(), reason="needs the public recordings")
@pytest.mark.parametrize("name", ["armband", "forearm", "gait", "grid", "isometric"])
def test_packets_are_smaller_than_deltas_and_rice_codes(name):
    for path in (DATA / "codec" / name).glob("*.npz"):
        with np.load(path) as file:
            fs, bits, whole = int(file["fs"]), int(file["bits"]), file["emg"]
        for length in (fs // 50, fs // 4):
            x = whole[:, : 16_000 // length * length]
            assert packet_bytes(x, length) < rival_bytes(x, length, bits)
