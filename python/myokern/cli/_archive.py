"""`compress` and `decompress`."""

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import codec, metrics, plot
from .._base.files import atomic_write
from ..io._names import numbered
from ..io._read import SUFFIXES
from ..io._source import listing
from . import _inputs, _outputs
from ._console import Outcome, progress, table

_FORMATS = (".npz", ".csv", ".mat", ".npy")


def compress(args: Namespace) -> Outcome:
    """A .myo file for each recording. Each is decoded and checked before it is written."""
    pairs = _plan(args, _inputs.expand(args.files, SUFFIXES - {".myo"}), ".myo")
    results = []
    with progress("Compressing") as update:
        for done, (path, target) in enumerate(pairs):
            update(done, len(pairs))
            results.append(_compress_file(args, path, target))
    rows = [
        [
            r["output"],
            r["bytes"],
            f"{r['bits_per_sample']:.3f}",
            f"{r['cf']:.1f} of {r['dtype']}",
            "lossless" if r["lossless"] else f"{r['prd']:.3f}",
        ]
        for r in results
    ]
    return Outcome(results, [table(["File", "Bytes", "Bits a sample", "CF, %", "PRD, %"], rows)])


def _compress_file(args: Namespace, path: Path, target: Path) -> dict[str, Any]:
    recording = _inputs.read_one(args, path, need_rate=False)[0]
    x, fs = recording.data, None if math.isnan(recording.fs) else recording.fs
    goals = {"prd": args.prd, "bits_per_sample": args.bits_per_sample, "max_error": args.max_error}
    with _inputs.naming(path):
        if not x.size:
            raise ValueError("it has no samples")
        stream = codec.encode(
            x,
            method=args.method,
            effort=args.effort,
            preserve=args.preserve,
            fs=fs,
            channels=recording.channels,
            units=recording.units,
            workers=args.workers,
            **goals,
        )
        y = codec.decode(stream, workers=args.workers)
        lossless = np.array_equal(x, y, equal_nan=True)
        if not lossless and all(goal is None for goal in goals.values()):
            raise ValueError(
                "the stream does not decode to the same samples, so it was not written"
            )
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target) as file:
        file.write(stream)
    tags = {"labels": recording.labels, "repetitions": recording.repetitions}
    lost = [name for name, values in tags.items() if values is not None] + recording.omitted
    lost += [f"{len(recording.events)} events"] if recording.events else []
    if lost:
        warnings.warn(f"{path}: not kept in {target}: {listing(lost)}", stacklevel=1)
    if fs is None:
        warnings.warn(f"{path}: no sampling rate is stored; to store one, pass fs=", stacklevel=1)
    _outputs.draw(args.plot, lambda: plot.reconstruction(x, y, fs))
    return {
        "file": path,
        "output": target,
        "dtype": x.dtype,
        "bytes": len(stream),
        "bits_per_sample": metrics.bits_per_sample(x, stream),
        "cf": metrics.cf(x, stream),
        "lossless": lossless,
        "prd": 0.0 if lossless else metrics.prd(x, y),
        "not_kept": lost,
    }


def decompress(args: Namespace) -> Outcome:
    """Each .myo file as NPZ, CSV, MAT or NPY."""
    paths = _inputs.expand(args.files, {".myo"})
    suffix = f".{args.format or 'npz'}"
    if not _is_folder(args, paths) and args.output and not args.format:
        suffix = args.output.suffix.lower()
        if suffix not in _FORMATS:
            raise ValueError(f"{args.output}: the name must end in one of {', '.join(_FORMATS)}")
    pairs = _plan(args, paths, suffix)
    results = []
    with progress("Decompressing") as update:
        for done, (path, target) in enumerate(pairs):
            update(done, len(pairs))
            results.append(_decompress_file(args, path, target, suffix))
    rows = [[r["output"], r["channels"], r["samples"]] for r in results]
    return Outcome(results, [table(["File", "Channels", "Samples"], rows)])


def _decompress_file(args: Namespace, path: Path, target: Path, suffix: str) -> dict[str, Any]:
    stream = path.read_bytes()
    gaps = []
    with _inputs.naming(path):
        if args.recover:
            recovery = codec.recover(stream, workers=args.workers)
            x, gaps, info = recovery.data, recovery.gaps, recovery.info
            if gaps:
                spans = listing(f"{start} to {stop}" for start, stop in gaps)
                warnings.warn(f"{path}: samples {spans} are lost, and set to 0", stacklevel=1)
            if not recovery.length_known:
                warnings.warn(f"{path}: its end is lost, so more may have followed", stacklevel=1)
        else:
            try:
                x, info = codec.decode(stream, workers=args.workers), codec.info(stream)
            except codec.CorruptStreamError as error:
                hint = "; --recover saves the intact blocks" if "block" in str(error) else ""
                raise ValueError(f"{error}{hint}") from error
    x = x.T if info.time_axis == 0 else x
    rows = x.reshape(math.prod(x.shape[:-1]), x.shape[-1])
    names, units = info.channels or numbered(len(rows)), info.units or [""] * len(rows)
    target.parent.mkdir(parents=True, exist_ok=True)
    _write(target, suffix, rows if suffix == ".csv" else x, info.fs, list(names), list(units))
    _outputs.draw(args.plot, lambda: plot.signals(rows, info.fs, channels=names))
    return {
        "file": path,
        "output": target,
        "channels": len(rows),
        "samples": x.shape[-1],
        "gaps": gaps,
    }


def _write(
    path: Path, suffix: str, x: NDArray[Any], fs: float | None, names: list[str], units: list[str]
) -> None:
    if suffix == ".csv":
        headings = [
            f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)
        ]
        clock = [("time (s)", np.arange(x.shape[1]) / fs)] if fs else []
        _outputs.write_csv(path, [*clock, *zip(headings, x, strict=True)])
        return
    variables: dict[str, Any] = {"emg": x, "channels": names, "units": units} | (
        {"fs": fs} if fs else {}
    )
    with atomic_write(path) as file:
        if suffix == ".npz":
            np.savez(file, **variables)
        elif suffix == ".mat":
            from scipy.io import savemat

            cells = {"channels": np.array(names, object), "units": np.array(units, object)}
            savemat(file, variables | cells)
        else:
            np.save(file, x)
            warnings.warn(f"{path}: an NPY file keeps no rate, names or units", stacklevel=1)


def _is_folder(args: Namespace, paths: list[Path]) -> bool:
    several = len(paths) > 1 or args.files[0].is_dir()
    return args.output is not None and (several or args.output.is_dir())


def _plan(args: Namespace, paths: list[Path], suffix: str) -> list[tuple[Path, Path]]:
    """Each input with its output. Under an output folder, an input folder's layout is kept."""
    _outputs.one_plot(args, paths)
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
