"""Checking that a decoder needs nothing but the stream.

It is copied to another process before its encoder sees any recording. What the encoder leaves in a
closure, an object or a module is then missing there.
"""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.errors import warn
from ..._checks.arrays import Array
from ._codec import Codec

# The share of the signal's spread by which two processes' arithmetic may differ.
_ROUNDING = 1e-4


class Isolation:
    """The other process. It starts with the first codec that needs it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._copies: dict[int, bytes] = {}  # by the codec's id

    def add(self, codec: Codec, x: Array, rate: float) -> None:
        """Copy the decoder as it is now. `x` and `rate` are such as its encoder will get."""
        # Whoever tried the codec beforehand left the state of that recording in it.
        other = np.roll(x, 1, 0)[:, : x.shape[1] // 2 : -1].copy()
        with suppress(Exception):
            settings = codec.settings or (codec.span(other) if codec.span else (rate,))
            codec.encode(other, *settings[: codec.lossy])
        for copy in _pickles(codec.decode):
            if self._ask("load", id(codec), copy) is None:
                self._copies[id(codec)] = copy
                return
        warn(
            f"the decoder of {codec.name} cannot be copied to another process, so nothing checks "
            "that it uses the stream alone. Define it in a module, or pass isolate=False"
        )

    def check(self, codec: Codec, stream: bytes, y: Array) -> None:
        """Raise ValueError unless `stream` decodes there as it did here, to `y`."""
        if id(codec) not in self._copies:
            return
        there = self._ask("decode", id(codec), stream)
        if isinstance(there, np.ndarray) and np.shape(np.atleast_2d(there)) == y.shape:
            here = y.astype(np.float64)
            # A decoder that adds noise of its own differs from itself, too.
            again = np.atleast_2d(codec.decode(stream))
            allowed = 2 * _distance(here, again) + _ROUNDING * here.std(-1).mean()
            if _distance(here, there) <= allowed:
                return
        outcome = f"fails ({there})" if isinstance(there, str) else "gives other samples"
        raise ValueError(
            f"its decoder {outcome} in a process of its own, so it shares state with its encoder: "
            "put all that it needs into the stream"
        )

    def close(self) -> None:
        """End the process."""
        if self._process is not None:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
            self._process = None

    def _ask(self, *request: object) -> Any:
        """The reply, which is text for a failure."""
        messages: list[object] = [request]
        try:
            if self._process is None:
                script = Path(__file__).with_name("_decoder_process.py")
                self._process = subprocess.Popen(
                    [sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
                )
                messages[:0] = [sys.path, *(("load", *item) for item in self._copies.items())]
            requests, replies = self._process.stdin, self._process.stdout
            assert requests is not None
            assert replies is not None
            for message in messages:
                pickle.dump(message, requests)
                requests.flush()
                reply = None if message is sys.path else pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return "it ended that process"
        return reply


def _distance(a: Array, b: Array) -> float:
    return float(np.sqrt(np.square(a - b).mean()))


def _pickles(decode: Any) -> Iterator[bytes]:
    """`decode` with the values that its module's names have now; and then by its name."""
    try:
        cloudpickle = import_module("cloudpickle")
    except ImportError:  # joblib, which scikit-learn needs, has it one way or the other.
        cloudpickle = import_module("joblib.externals.cloudpickle")
    with suppress(Exception):
        module = sys.modules[getattr(decode, "func", decode).__module__]
        cloudpickle.register_pickle_by_value(module)
        try:
            copy = cloudpickle.dumps(decode)
        finally:
            cloudpickle.unregister_pickle_by_value(module)
        yield copy
    with suppress(Exception):
        yield cloudpickle.dumps(decode)
