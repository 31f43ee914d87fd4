"""Signals and stream surgery for the codec's tests."""

import numpy as np

from myokern.reference.codec import _crc32c

DTYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "?"]


def emg(channels, samples, scale=300, seed=0):
    """Band-limited bursts that leak between neighbouring channels, as float64."""
    rng = np.random.default_rng(seed)
    n = max(samples, 64)
    f = np.fft.rfftfreq(n, 1e-3)
    white = np.fft.rfft(rng.standard_normal((channels + 1, n)))
    x = np.fft.irfft(white * f / np.hypot(f, 60) / (f**2 + 120**2) ** 1.5, n)
    x = (x[1:] + 0.7 * x[:-1]) * (0.2 + np.sin(np.arange(n) / 400 + 1) ** 2)
    return (x * (scale / x.std()))[:, :samples]


def counts(channels, samples, scale=300, seed=0, dtype=np.int16):
    return np.rint(emg(channels, samples, scale, seed)).astype(dtype)


def random_bits(rng, shape, dtype):
    """Every bit pattern is as likely, NaN payloads included."""
    if np.dtype(dtype) == bool:
        return rng.random(shape) < 0.5
    raw = rng.bytes(int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return np.frombuffer(raw, dtype).reshape(shape)


def same_bits(a, b):
    return a.dtype == b.dtype and a.shape == b.shape and a.tobytes() == b.tobytes()


def prds(x, y):
    """For each channel, in %, with its mean removed."""
    x, y = np.atleast_2d(x).astype(float), np.atleast_2d(y).astype(float)
    return 100 * np.linalg.norm(x - y, axis=1) / np.linalg.norm(x - x.mean(1)[:, None], axis=1)


def split(data):
    """The header, and the list of records."""
    at = 12 + int.from_bytes(data[5:8], "little")
    header, records = data[:at], []
    while at < len(data):
        size = 21 + int.from_bytes(data[at + 11 : at + 15], "little")
        records.append(data[at : at + size])
        at += size
    return header, records


def sealed(data):
    return data + _crc32c(data).to_bytes(4, "little")


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def forged_header(channels, samples, version=1):
    """For int16."""
    body = bytes([2, 1, 1]) + varint(4096) + varint(1) + varint(channels) + varint(samples)
    return sealed(b"\x89MYO" + bytes([version]) + len(body).to_bytes(3, "little") + body)


def forged_record(method, start, samples, payload, marker=b"\xb1\x0c"):
    numbers = (method, 1), (start, 5), (samples, 3), (len(payload), 4)
    head = marker + b"".join(value.to_bytes(size, "little") for value, size in numbers)
    return sealed(sealed(head)[:-2] + payload)


def forged_annotation(kind, position, serial, payload):
    return forged_record(kind, position, serial, payload, b"\xb1\x0d")
