"""Writing a model's image, and comparing it with the host."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .. import _model, stream
from .._base.errors import warn
from .._base.files import StrPath, atomic_write
from .._base.float_mode import in_default_float_mode
from .._core import stream as _host
from .._core import tiny as _native
from .._model import _tree
from .._recording.lengths import Length, as_length
from .._recording.montage import Montage
from .._recording.signal import Recorded, is_recording
from ._c_array import c_source
from ._compile import Compiler, Settings
from ._image import refuse
from ._stream import Stream

_WIDTHS = {"int8": 1, "float32": 4}
_USUAL_HOP = 64  # as for the host's stream
_DOUBTFUL = 0.99  # an agreement below this is more than rounding explains


@dataclass(frozen=True)
class Report:
    """What an image costs, and how well it follows the host.

    Attributes
    ----------
    flash
        The image's bytes. The runtime's code comes on top.
    ram
        The bytes of memory that `mk_tiny_start` needs.
    hop
        The frames from one decision to the next.
    steps
        The least `MK_TINY_STEPS` that runs it.
    decisions
        How many were compared with those of `stream.Stream`.
    agreement
        The share of those with the same label, or for a regressor the R² of its outputs against the
        host's. It is None without recordings.
    """

    flash: int
    ram: int
    hop: int
    steps: int
    decisions: int = 0
    agreement: float | None = None


@in_default_float_mode
def export(
    model: Any,
    path: StrPath,
    hop: Length | None = None,
    weights: Literal["int8", "float32"] = "int8",
    *,
    steadiness: float | None = None,
    rest: Any = None,
    min_confidence: float = 0.0,
    queue: Length | None = None,
    recordings: Recorded | Iterable[Recorded] | None = None,
) -> Report:
    """Write a model as an image for the tiny runtime.

    Parameters
    ----------
    model
        Whatever `stream.Stream` takes: a fitted model, or the path of a saved one. A feature, step
        or size that the runtime lacks raises `ValueError`, which names it.
    path
        By convention it ends in ".mkt". With ".h" or ".c" the image is written as a C array.
    hop
        The step from one window to the next: samples, or a time such as "50ms". By default it is
        the model's own, or else 64.
    weights
        "int8" rounds large matrices to 8 bits. Smaller ones, support vectors and neighbours get 16,
        since 8 would change labels.
    steadiness, rest, min_confidence
        The decision filter, and the least confidence of a label, as for `stream.Stream`.
    queue
        The frames that can wait for a decision. With the default of two hops, the firmware's main
        loop may be a whole hop late.
    recordings
        One or several, on which the image is compared with the host's stream.

    Returns
    -------
    Report
        Flash, RAM and agreement.

    See Also
    --------
    Stream : Runs the image in Python.
    get_source_dir : The C files that run it on a device.

    Examples
    --------
    >>> import tempfile
    >>> person = mk.datasets.simulate()
    >>> model = mk.recipes.hudgins_lda(person.fs).fit(*person.windows(256, 128)[:2])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = mk.tiny.export(model, f"{folder}/hand.h", hop=64, recordings=person)
    >>> report.flash < 2000, report.agreement > 0.999
    (True, True)
    """
    if weights not in _WIDTHS:
        raise ValueError(f'weights must be "int8" or "float32", not {weights!r}')
    if isinstance(model, str | os.PathLike) and os.path.exists(path) and Path(path).samefile(model):
        raise ValueError(f"{path} is the model itself: give the image another name")
    program, info = _program_of(model)
    montage = info.montage or Montage()
    own = program[-1].fields if program[-1].kind == "steady" else {}
    if hop is None:
        hop = own.get("hop") or min(info.hop or _USUAL_HOP, info.size or _USUAL_HOP)
    hop = as_length(hop, info.fs, "hop")
    queue = 2 * hop if queue is None else as_length(queue, info.fs, "queue", hop)
    # The host's stream checks these options, so that both take and refuse the same.
    host = stream.Stream(
        model, hop, steadiness=steadiness, rest=rest, min_confidence=min_confidence
    )
    resting = 0
    if host.rest is not None and host.classes is not None:
        steadiness = float(bool(own) if steadiness is None else steadiness)
        resting = host.classes.tolist().index(host.rest)

    fixed = _WIDTHS[weights], info.fs, steadiness, resting, float(min_confidence)
    builder = Compiler(program, Settings(hop, queue, *fixed)).image
    blank = [""] * builder.header.channels
    image = builder.finish(info.classes, montage.channels or blank, montage.units or blank)
    ram, steps = _native.inspect(image)
    compared = (0, None) if recordings is None else _compare(host, Stream(image), recordings)
    with atomic_write(path) as file:
        as_c = Path(path).suffix.lower() in (".c", ".h")
        file.write(c_source(image, Path(path), ram, steps) if as_c else image)
    return Report(len(image), ram, hop, steps, *compared)


def _program_of(model: Any) -> tuple[list[_tree.Object], _model.ModelInfo]:
    is_path = isinstance(model, str | os.PathLike)
    with _model.named_in_errors(model if is_path else type(model).__name__):
        data = _model.read_file(model) if is_path else _model.program_bytes(model)
        _host.load_model(data, _host.default_limit)  # It checks that the operations fit together.
        info = _model.info_of(data)
    if info.version == 1:  # Such a file has no program.
        data = _model.program_bytes(_model.load(model))
    program: list[_tree.Object] = _tree.unpack(data)["program"]
    if program[-1].kind == "monitor":
        raise refuse("a PCAMonitor")
    return program, info


def _compare(host: stream.Stream, device: Stream, recordings: Any) -> tuple[int, float]:
    """The number of decisions, and the agreement."""
    pairs = []
    single = is_recording(recordings) or getattr(recordings, "ndim", 3) < 3
    for recording in [recordings] if single else recordings:
        host.reset()
        device.reset()
        pairs.append((host.push(recording), device.push(recording)))
    if not (count := sum(len(wanted) for wanted, _ in pairs)):
        raise ValueError(f"no recording is as long as the model's window of {host.size} samples")
    wanted, got = (np.concatenate(side) for side in zip(*pairs, strict=True))
    if host.classes is not None:
        agreement = float(np.mean(wanted == got))
    else:
        wanted, got = wanted.reshape(count, -1), got.reshape(count, -1)
        decided = np.isfinite(wanted).all(axis=1)
        # A window that the device alone leaves undecided counts as a guess of the mean.
        wanted, got = wanted[decided], got[decided]
        mean = wanted.sum(axis=0) / max(len(wanted), 1)
        errors = np.sum((np.where(np.isnan(got), mean, got) - wanted) ** 2)
        agreement = float(1 - errors / max(np.sum((wanted - mean) ** 2), errors, 1e-300))
    if agreement < _DOUBTFUL:
        warn(
            f'the image\'s agreement with the host is only {agreement:.1%}: try weights="float32", '
            "and take any large offset out of the samples"
        )
    return count, agreement
