"""NPY, NPZ and MAT, with the variables that the general reader of arrays looks for.

The long arrays go out in Fortran order, sample after sample, so they need not be in memory.
"""

import json
import math
import struct
import zipfile
from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._events import EVENT_FIELDS
from .._lazy import PIECE_VALUES, LazyRecording, blocks
from .._runs import Runs
from .report import Report

#: MATLAB loads no larger variable from a file of version 5.
_MAT_MOST_BYTES = 2**31 - 1024
#: The MAT format's number for each class of array, and for the type that it is stored in.
_MAT_CODES = {
    **{"f8": (6, 9), "f4": (7, 7), "i1": (8, 1), "u1": (9, 2), "i2": (10, 3), "u2": (11, 4)},
    **{"i4": (12, 5), "u4": (13, 6), "i8": (14, 12), "u8": (15, 13)},
}
_MAT_TEXT, _MAT_MATRIX = (4, 16), 14


def write_npy(file: IO[bytes], x: LazyRecording, report: Report) -> None:
    report.without("the rate", "names", "units", "labels", "repetitions", "events", "metadata")
    _npy_samples(file, x)


def write_npz(file: IO[bytes], x: LazyRecording, report: Report) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def member(name: str) -> IO[bytes]:
            return archive.open(f"{name}.npy", "w", force_zip64=True)

        with member("emg") as out:
            _npy_samples(out, x)
        for name, value in _description(x, report).items():
            with member(name) as out:
                array = np.array(value, str if isinstance(value, list) else None)
                _npy(out, array.shape, array.dtype, [array])
        for name, runs in report.tags().items():
            with member(name) as out:
                _npy(out, (x.samples,), runs.values.dtype, runs.pieces(PIECE_VALUES))


def write_mat(file: IO[bytes], x: LazyRecording, report: Report) -> None:
    from scipy.io import savemat

    described, start = _description(x, report), BytesIO()
    savemat(
        start, {k: np.array(v, object) if isinstance(v, list) else v for k, v in described.items()}
    )
    file.write(start.getvalue())
    _mat_numbers(file, "emg", (1, *x.shape)[-max(2, len(x.shape)) :], x.dtype, _shaped(x))
    for name, runs in report.tags().items():
        if runs.values.dtype.kind == "U":
            _mat_text(file, name, runs, x.samples)
        else:
            _mat_numbers(file, name, (1, x.samples), runs.values.dtype, runs.pieces(PIECE_VALUES))


def _description(x: LazyRecording, report: Report) -> dict[str, Any]:
    """The short variables. A list is one of texts."""
    variables: dict[str, Any] = {"channels": report.names(), "units": report.tidy("unit", x.units)}
    if x.fs > 0:
        variables["fs"] = x.fs
    if x.events:
        times, texts, durations = zip(*x.events, strict=True)
        fields = (
            report.tidy("event", list(texts)),
            np.array(times, float),
            np.array(durations, float),
        )
        variables |= dict(zip(EVENT_FIELDS, fields, strict=True))
    if metadata := report.metadata():
        variables["metadata"] = json.dumps(metadata)
    return variables


def _shaped(x: LazyRecording) -> Iterator[NDArray[Any]]:
    return (block.reshape(*x.shape[:-1], block.shape[1]) for _, block in blocks(x))


def _npy_samples(file: IO[bytes], x: LazyRecording) -> None:
    if x._rows is None:
        _npy(file, x.shape, x.dtype, _shaped(x), fortran=True)
    else:  # NumPy's usual order keeps a channel's samples together
        _npy(file, x.shape, x.dtype, x._rows)


def _npy(
    file: IO[bytes],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    pieces: Iterable[NDArray[Any]],
    *,
    fortran: bool = False,
) -> None:
    """`np.save` is not used: it writes behind the file's back, and misses a full disk."""
    header = {"descr": dtype.str, "fortran_order": fortran, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for piece in pieces:
        file.write(piece.tobytes("F"))


def _mat_numbers(
    file: IO[bytes],
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    pieces: Iterable[NDArray[Any]],
) -> None:
    code = {"b1": "u1", "f2": "f4"}.get(dtype.str[1:], dtype.str[1:])
    size = math.prod(shape) * int(code[1:])
    _mat(file, name, shape, _MAT_CODES[code], size, (p.astype(code).tobytes("F") for p in pieces))


def _mat_text(file: IO[bytes], name: str, runs: Runs, samples: int) -> None:
    """A row of characters for each sample, filled up with spaces. It is stored column by column."""
    spans = list(runs.spans())
    width = max([1, *(len(text) for text, _, _ in spans)])
    size = sum(len(text.ljust(width).encode()) * (stop - start) for text, start, stop in spans)
    pieces = (
        (text[i : i + 1] or " ").encode() * min(PIECE_VALUES, stop - at)
        for i in range(width)
        for text, start, stop in spans
        for at in range(start, stop, PIECE_VALUES)
    )
    _mat(file, name, (samples, width), _MAT_TEXT, size, pieces)


def _mat(
    file: IO[bytes],
    name: str,
    shape: tuple[int, ...],
    codes: tuple[int, int],
    size: int,
    pieces: Iterable[bytes],
) -> None:
    """One more variable of a file that SciPy has begun, in this machine's byte order as that is."""
    if size > _MAT_MOST_BYTES:
        raise ValueError(
            f"{name!r} takes {size / 1e9:.1f} GB, but a MAT file's variables end at 2 GB: "
            "write .npz, .bdf or .myo"
        )

    def element(kind: int, content: bytes) -> bytes:
        return struct.pack("II", kind, len(content)) + content + bytes(-len(content) % 8)

    head = element(6, struct.pack("II", codes[0], 0)) + element(5, np.array(shape, "i4").tobytes())
    head += element(1, name.encode()) + struct.pack("II", codes[1], size)
    file.write(struct.pack("II", _MAT_MATRIX, len(head) + size + -size % 8) + head)
    file.writelines(pieces)
    file.write(bytes(-size % 8))
