"""`compress`, `decompress` and `convert`."""

import math
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import codec, io, plot
from .._base.errors import listing
from . import _inputs, _outputs
from ._console import Outcome, complain, progress, table

_Result = dict[str, Any]


def compress(args: Namespace) -> Outcome:
    """A .myo file for each recording. Each is decoded and checked before it takes its name."""

    def row(r: _Result) -> list[Any]:
        error = "lossless" if r["lossless"] else f"{r['prd']:.3f}"
        return [r["bytes"], f"{r['bits_per_sample']:.3f}", f"{r['cf']:.1f} of {r['dtype']}", error]

    paths = io.find(args.files, io.SUFFIXES - {".myo"})
    header = ["Bytes", "Bits per sample", "CF, %", "PRD, %"]
    return _each(args, "Compressing", _plan(args, paths, "myo"), _compress, header, row)


def decompress(args: Namespace) -> Outcome:
    """Each .myo file in another format."""
    paths = io.find(args.files, {".myo"})
    args.format = _format(args, paths) or "npz"
    pairs = _plan(args, paths, args.format)
    return _each(args, "Decompressing", pairs, _decompress, ["Channels", "Samples"], _size)


def convert(args: Namespace) -> Outcome:
    """Each recording in another format."""
    paths = io.find(args.files, io.SUFFIXES - {f".{args.format}"})
    args.format = _format(args, paths)
    if not args.format:
        raise ValueError(f"say which format to write: pass --format {'|'.join(io.WRITE_FORMATS)}")

    def row(r: _Result) -> list[Any]:
        return [*_size(r), f"{r['prd']:.2g}" if r["prd"] else "exact"]

    pairs = _plan(args, paths, args.format)
    return _each(args, "Converting", pairs, _convert, ["Channels", "Samples", "PRD, %"], row)


def _compress(args: Namespace, path: Path, target: Path) -> _Result:
    x = io.scan(path, **_inputs.options(args))
    if not x.samples:
        raise ValueError(f"{path}: it has no samples")
    options = {option.name: getattr(args, option.name) for option in codec.OPTIONS}
    result = _write(x, path, target, "myo", workers=args.workers, **options)
    if math.isnan(x.fs):
        warnings.warn(f"{path}: no sampling rate is stored; to store one, pass fs=", stacklevel=1)
    _outputs.draw(
        args.plot, lambda: plot.reconstruction(x.read().data, io.scan(target).read().data, _rate(x))
    )
    bits = 8 * result["bytes"] / math.prod(x.shape)
    return result | {
        "dtype": x.dtype,
        "bits_per_sample": bits,
        "cf": 100 * (1 - bits / (8 * x.dtype.itemsize)),
        "lossless": not result["max_error"].any(),
    }


def _decompress(args: Namespace, path: Path, target: Path) -> _Result:
    try:
        x = io.scan(path, damage="skip" if args.recover else "refuse", workers=args.workers)
    except codec.CorruptStreamError as error:
        helps = "block" in str(error) or "end record" in str(error)
        hint = "; --recover saves the intact blocks" if helps and not args.recover else ""
        raise ValueError(f"{error}{hint}") from error
    if x.format != "myo":
        raise ValueError(f"{path}: this is {x.format}, and no .myo file: use myokern convert")
    result = _write(x, path, target, args.format)
    _outputs.draw(args.plot, lambda: plot.signals(x.read().data, _rate(x), channels=x.channels))
    return result | {"gaps": x.gaps}


def _convert(args: Namespace, path: Path, target: Path) -> _Result:
    return _write(io.scan(path, **_inputs.options(args)), path, target, args.format)


def _write(x: io.LazyRecording, path: Path, target: Path, format: str, **options: Any) -> _Result:
    target.parent.mkdir(parents=True, exist_ok=True)
    # The codec's warnings name no file, and say nothing if none gets written.
    with _inputs.naming(path), warnings.catch_warnings(record=True) as caught:
        written = io.write(x, target, format=format, **options)
    for warning in caught:
        warnings.warn(f"{target}: {str(warning.message).removeprefix(f'{target}: ')}", stacklevel=1)
    if x.omitted:
        warnings.warn(f"{path}: not kept in {target}: {listing(x.omitted)}", stacklevel=1)
    return {
        "file": path,
        "output": target,
        "channels": len(x.channels),
        "samples": x.samples,
        "bytes": written.bytes,
        "max_error": written.max_error,
        "prd": written.prd,
        "not_kept": written.not_kept + x.omitted,
    }


def _rate(x: io.LazyRecording) -> float | None:
    return None if math.isnan(x.fs) else x.fs


def _size(result: _Result) -> list[Any]:
    return [result["channels"], result["samples"]]


def _each(
    args: Namespace,
    title: str,
    pairs: list[tuple[Path, Path]],
    work: Callable[[Namespace, Path, Path], _Result],
    header: list[str],
    row: Callable[[_Result], list[Any]],
) -> Outcome:
    """Work on every file. One that fails is listed, and does not stop the others."""
    results: list[_Result] = []
    with progress(title) as update:
        for done, (path, target) in enumerate(pairs):
            update(done, len(pairs))
            try:
                results.append(work(args, path, target))
            except (ValueError, OSError, ImportError, MemoryError) as error:
                if len(pairs) == 1:
                    raise
                why = str(error) or "out of memory"
                if isinstance(error, OSError) and error.filename:
                    why = f"{error.filename}: {error.strerror}"
                why = why.removeprefix(f"{path}: ")
                complain("error", f"{path}: {why}")
                results.append({"file": path, "error": why})
    failed = [result["file"] for result in results if "error" in result]
    rows = [[result["output"], *row(result)] for result in results if "error" not in result]
    outcome = Outcome(results, [table(["File", *header], rows)] if rows else [], int(bool(failed)))
    if failed:
        outcome.parts.append(
            f"{len(failed)} of {len(pairs)} failed: {listing(failed, len(failed))}"
        )
    return outcome


def _format(args: Namespace, paths: list[Path]) -> str | None:
    """`--format`, or else that of the output's name."""
    if args.format or not args.output or _is_folder(args, paths):
        return args.format
    if (format := args.output.suffix.lower()[1:]) not in io.WRITE_FORMATS:
        endings = ", ".join(f".{name}" for name in io.WRITE_FORMATS)
        raise ValueError(f"{args.output}: the name must end in one of {endings}")
    return format


def _is_folder(args: Namespace, paths: list[Path]) -> bool:
    several = len(paths) > 1 or args.files[0].is_dir()
    return args.output is not None and (several or args.output.is_dir())


def _plan(args: Namespace, paths: list[Path], format: str) -> list[tuple[Path, Path]]:
    """Each input with its output. Under an output folder, an input folder's layout is kept."""
    _outputs.one_plot(args, paths)
    suffix = f".{format}"
    if _is_folder(args, paths):
        if args.output.is_file() or (not args.output.exists() and args.output.suffix == suffix):
            raise ValueError(f"{args.output}: for several inputs, the output must be a folder")
        roots = [next((f for f in args.files if f in path.parents), path.parent) for path in paths]
        targets = [
            args.output / path.relative_to(root).with_suffix(suffix)
            for path, root in zip(paths, roots, strict=True)
        ]
    else:
        targets = [args.output or path.with_suffix(suffix) for path in paths]
    _outputs.claim(args, paths, targets, makes_folders=True)
    return list(zip(paths, targets, strict=True))
