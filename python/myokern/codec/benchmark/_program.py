"""An outside program as a codec."""

import io
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..._checks.arrays import Array
from ..._checks.numbers import positive
from ._codec import Codec, Setting
from ._framing import as_int16, read_header, write_header

_FORMATS = ("raw", "wav", "npy")
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
# Any rate that audio coders take. The benchmark counts bits per sample, not per second.
_WAV_RATE = 8000

Command = str | Sequence[str | os.PathLike[str]]


def program(
    name: str,
    encode: Command,
    decode: Command,
    *,
    format: str = "raw",
    suffix: str = ".bin",
    span: tuple[float, float] | None = None,
    settings: Sequence[Setting] = (),
    timeout: float = 60,
    version: str = "",
    peer: bool = False,
) -> Codec:
    """A codec from two commands. They run without a shell, each in a new empty folder.

    Parameters
    ----------
    name
        Its name in the report.
    encode, decode
        Lists of arguments, or lines that are split at spaces outside quotes. `{input}` and
        `{output}` stand for files; a command without them uses standard input or output. `encode`
        is lossy if it has `{setting}`, which by default is the bits per sample to aim for.
    format
        How the samples go in and come out. `"raw"` is interleaved and little-endian, in the
        recording's dtype; the commands may use `{channels}`, `{samples}` and `{dtype}`, for which 7
        bytes are counted. `"wav"` is 16-bit PCM, and `"npy"` is `[channels, samples]`.
    suffix
        Of the coded file, for a program that goes by it.
    span, settings
        The two ends of a range of `{setting}` to search, or all the values that it takes.
    timeout
        The seconds after which a command is stopped, and its measurement skipped.
    version, peer
        As in `Codec`.

    Returns
    -------
    Codec
        For `run`. Its speeds include starting the program, and the files.

    See Also
    --------
    Codec : A codec from two Python functions.

    Examples
    --------
    >>> import sys
    >>> gzip = [sys.executable, "-m", "gzip"]
    >>> codec = mk.codec.benchmark.program("gzip", gzip, [*gzip, "-d"])
    >>> codec.decode(codec.encode(np.array([[1, 2, 3]])))
    array([[1, 2, 3]])
    """
    if format not in _FORMATS:
        raise ValueError(f"format must be one of {', '.join(_FORMATS)}, not {format!r}")
    if not re.fullmatch(r"(\.\w+)+", suffix):
        raise ValueError(f"suffix must be such as '.flac', not {suffix!r}")
    timeout = positive(timeout, "timeout")
    known = ["input", "output", *(("channels", "samples", "dtype") if format == "raw" else ())]
    encoder = _arguments(encode, "encode", [*known, "setting"])
    decoder = _arguments(decode, "decode", known)
    lossy = any("{setting}" in argument for argument in encoder)
    if (span or len(settings)) and not lossy:
        raise ValueError(f"{name} has settings, so its encode command needs {{setting}}")

    def encode_samples(x: Array, setting: Setting = "") -> bytes:
        header = write_header(x, name) if format == "raw" else b""
        values = {"channels": len(x), "samples": x.shape[1], "dtype": x.dtype.name}
        given = _written(x, format, name)
        suffixes = f".{format}", suffix
        return header + _call(encoder, given, suffixes, values | {"setting": setting}, timeout)

    def decode_samples(data: bytes) -> Array:
        if format != "raw":
            return _read(_call(decoder, data, (suffix, f".{format}"), {}, timeout), format)
        dtype, channels, samples, start = read_header(data)
        values = {"channels": channels, "samples": samples, "dtype": dtype.name}
        raw = _call(decoder, data[start:], (suffix, ".raw"), values, timeout)
        if len(raw) != (size := channels * samples * dtype.itemsize):
            raise ValueError(f"it decoded {len(raw)} bytes, for {size} of {dtype} samples")
        return np.frombuffer(raw, dtype.newbyteorder("<")).reshape(samples, channels).T

    return Codec(
        name,
        encode_samples,
        decode_samples,
        lossy=lossy,
        span=None if span is None else lambda x: span,
        settings=settings,
        peer=peer,
        version=version,
        details=" | ".join(
            c if isinstance(c, str) else " ".join(map(str, c)) for c in (encode, decode)
        ),
        isolate=False,
    )


def _arguments(command: Command, role: str, known: Sequence[str]) -> list[str]:
    """A command as a list that means the same in any folder."""
    if isinstance(command, str):
        lexer = shlex.shlex(command, posix=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        lexer.escape = "" if os.name == "nt" else "\\"
        arguments = list(lexer)
        for mark in {"|", "<", ">", ">>", "&&", ";"}.intersection(arguments):
            raise ValueError(f"the {role} command runs without a shell: put its {mark} in a script")
    else:
        arguments = [os.fspath(argument) for argument in command]
    if not arguments:
        raise ValueError(f"the {role} command is empty")
    for found in set(_PLACEHOLDER.findall(" ".join(arguments))).difference(known):
        offered = ", ".join(f"{{{name}}}" for name in known)
        raise ValueError(f"the {role} command cannot be told {{{found}}}, only {offered}")
    if (path := shutil.which(arguments[0])) is None:
        raise ValueError(f"the {role} command's program, {arguments[0]!r}, is not found")
    files = (os.path.abspath(a) if os.path.isfile(a) else a for a in arguments[1:])
    return [os.path.abspath(path), *files]


def _call(
    command: Sequence[str],
    data: bytes,
    suffixes: tuple[str, str],
    values: dict[str, object],
    timeout: float,
) -> bytes:
    """What a command makes of `data`."""
    name, used = Path(command[0]).name, _PLACEHOLDER.findall(" ".join(command))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, result = Path(folder, "input" + suffixes[0]), Path(folder, "output" + suffixes[1])
        source.write_bytes(data)
        values = values | {"input": source, "output": result}
        arguments = [_PLACEHOLDER.sub(lambda m: str(values[m[1]]), a) for a in command]
        # Files and not pipes, which a child of the program could hold open for ever.
        with (
            open(os.devnull if "input" in used else source, "rb") as stdin,
            open(os.devnull if "output" in used else result, "wb") as stdout,
            tempfile.TemporaryFile() as stderr,
        ):
            process = subprocess.Popen(
                arguments,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                cwd=folder,
                start_new_session=True,
            )
            status = _wait(process, timeout)
            stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - 400))
            last = stderr.read().decode(errors="replace").strip().splitlines()[-1:]
        if status is None:
            raise ValueError(f"{name} was stopped after {timeout:g} s")
        if status != 0:
            raise ValueError(": ".join([f"{name} ended with status {status}", *last]))
        if not result.is_file() or not result.stat().st_size:
            raise ValueError(": ".join([f"{name} wrote no output", *last]))
        return result.read_bytes()


def _wait(process: "subprocess.Popen[bytes]", timeout: float) -> int | None:
    """Its status, or None if it had to be stopped."""
    expired = threading.Event()

    def stop() -> None:
        expired.set()
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)

    # A wait with a timeout polls, which would round the timings up.
    timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), stop)
    timer.start()
    try:
        process.wait()
    finally:
        timer.cancel()
        if process.poll() is None:  # Ctrl-C does not reach a session of its own.
            stop()
            process.wait()
    return None if expired.is_set() else process.returncode


def _written(x: Array, format: str, name: str) -> bytes:
    if format == "raw":
        return x.T.astype(x.dtype.newbyteorder("<")).tobytes()
    out = io.BytesIO()
    if format == "npy":
        np.save(out, x)
    else:
        from scipy.io import wavfile

        wavfile.write(out, _WAV_RATE, np.ascontiguousarray(as_int16(x, name).T))
    return out.getvalue()


def _read(data: bytes, format: str) -> Array:
    if format == "npy":
        return np.asarray(np.load(io.BytesIO(data)))
    from scipy.io import wavfile

    # A program that writes to a pipe cannot put the length in the header.
    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        samples = np.asarray(wavfile.read(io.BytesIO(data))[1])
    if samples.dtype != np.int16:
        raise ValueError(f"it decoded to a WAV file of {samples.dtype}, not of 16-bit samples")
    return samples.T
