"""Real targets, such as a force, from a file's columns or variables; and a regressor's results."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..datasets import target_windows
from ..evaluate import RegressionResult
from ..io import Recording
from ..io._names import fold
from . import _inputs, _labels, _outputs, _saved
from ._console import Outcome, table


def read_targets(args: Namespace, path: Path, length: int) -> tuple[NDArray[Any], list[str]]:
    """`[samples, outputs]` and the outputs' names, for `--targets`."""

    def read(**options: Any) -> Recording:
        plain = {"channels": None, "labels": None, "repetitions": None}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Reading the EMG has given them.
            return _inputs.read_one(
                Namespace(**vars(args) | plain | options), path, need_rate=False
            )[0]

    everything, rows, names = read(), [], []
    for name in args.targets:
        values = [
            x
            for x, own in zip(everything.data, everything.channels, strict=True)
            if fold(own) == fold(name)
        ]
        if not values:
            try:
                values = [read(labels=name).labels]
            except ValueError:
                if path.suffix.lower() not in (".npz", ".mat", ".h5", ".hdf5"):
                    raise
                values = list(read(variable=name).data)
        if values[0].dtype.kind not in "iuf" or len(values[0]) != length:
            raise ValueError(f"{path}: {name} must hold a number for each of the {length} samples")
        rows += values
        names += [name] if len(values) == 1 else [f"{name}{i + 1}" for i in range(len(values))]
    return np.array(rows, np.float64).T, names


def read_examples(args: Namespace) -> tuple[_labels.Examples, list[str]]:
    """Windows with the targets at their last samples, and the outputs' names.

    A file that numbers no repetitions is one.
    """
    if not args.targets:
        raise ValueError("proportional needs --targets: the columns or variables to predict")
    parts: list[tuple[Any, Any, Any]] = []
    wanted = {fold(name) for name in args.targets}
    for number, (path, recording) in enumerate(
        _inputs.read_alike(args, _inputs.expand(args.files))
    ):
        recording = _labels.with_labels(args, path, recording)
        y, names = read_targets(args, path, recording.data.shape[1])
        emg = [i for i, name in enumerate(recording.channels) if fold(name) not in wanted]
        if not emg:
            raise ValueError(f"{path}: it has no channel but the targets")
        if not parts:
            channels, units = (
                [own[i] for i in emg] for own in (recording.channels, recording.units)
            )
            montage = _inputs.Montage(str(path), recording.fs, channels, units)
        size, hop = _inputs.window_shape(args, montage.fs)
        marks = _labels.rest_joined(recording)
        marks = np.full(len(y), number) if marks is None else marks
        # As indices, targets with gaps and empty repetitions need no care of their own.
        codes = np.unique(marks, return_inverse=True)[1]
        w, ends, _ = target_windows(
            recording.data[emg], np.arange(len(y)), codes, size=size, hop=hop
        )
        ends = ends.astype(np.intp)
        finite = _labels.without_nan(w) & np.isfinite(y[ends]).all(axis=1)
        if not finite.all():
            warnings.warn(f"{path}: {(~finite).sum()} windows with NaN are left out", stacklevel=1)
        keep = finite & _labels.usable(marks[ends], [])
        if recording.labels is not None and args.ignore:
            keep &= ~np.isin(_labels.whole(recording.labels[ends]).astype(str), args.ignore)
        parts.append((w[keep], y[ends[keep]], _labels.whole(marks[ends[keep]])))
    windows, targets, repetitions = map(list, zip(*parts, strict=True))
    if not sum(map(len, windows)):
        raise ValueError("there is no whole window with its targets: pass a smaller --size")
    joined = np.concatenate(windows), np.concatenate(targets), _labels.join(repetitions)
    return _labels.Examples(*joined, montage, hop), names


def predict(args: Namespace, saved: _saved.Saved, paths: list[Path]) -> Outcome:
    """The outputs for each window of each file; with `--targets`, their R² too."""
    results, trained = [], saved.facts.get("outputs", [])
    for path, recording in _inputs.read_alike(args, paths, saved.montage):
        hop = _inputs.samples(args.hop or saved.hop, recording.fs)
        with _inputs.naming(path):
            w = saved.windows(recording, hop)
            kept = np.flatnonzero(_labels.decidable(path, w))
            outputs = saved.model.predict(w[kept]).reshape(len(kept), -1)
        r2 = None
        if args.targets:
            targets, named = read_targets(args, path, recording.data.shape[1])
            if len(named) != outputs.shape[1]:
                raise ValueError(f"--targets gives {len(named)} outputs, not {outputs.shape[1]}")
            truth = targets[kept * hop + saved.size - 1]
            known = np.isfinite(truth).all(axis=1)
            r2 = RegressionResult((truth[known],), (outputs[known],)).r2 if known.any() else None
        results.append(
            {"file": path, "r2": r2, "start_s": kept * hop / recording.fs, "outputs": outputs}
        )
    count = outputs.shape[1]
    names = trained if len(trained) == count else [f"output{i + 1}" for i in range(count)]
    _outputs.draw(args.plot, lambda: _plot(results[0]["start_s"], results[0]["outputs"], names))
    rows = [
        [r["file"], len(r["outputs"]), "" if r["r2"] is None else f"{r['r2']:.3f}"] for r in results
    ]
    outcome = Outcome(results, [table(["File", "Windows", "R²"], rows)])
    columns = zip(names, np.concatenate([r["outputs"] for r in results]).T, strict=True)
    return _saved.with_rows(args, outcome, results, list(columns))


def report(args: Namespace, result: RegressionResult, names: list[str]) -> Outcome:
    """What `evaluate` shows of a regressor."""
    truth, guess = (np.concatenate(parts)[:, 0] for parts in (result.targets, result.predictions))
    lines = np.column_stack([truth, guess]), [names[0], "predicted"]
    _outputs.draw(args.plot, lambda: _plot(np.arange(len(truth)), *lines, "Test window"))
    figures = zip(names, result.per_output, result.rmse, strict=True)
    data = {"recipe": args.recipe, "protocol": args.protocol, "r2": result.r2, "outputs": names}
    return Outcome(
        data | {"per_output": result.per_output, "rmse": result.rmse},
        [
            table(
                ["Output", "R²", "RMS error"], [[n, f"{a:.3f}", f"{b:.4g}"] for n, a, b in figures]
            ),
            f"R² {result.r2:.3f} ({args.recipe}, {args.protocol} by repetition)",
        ],
    )


def _plot(x: NDArray[Any], lines: NDArray[Any], names: list[str], axis: str = "Time, s") -> Any:
    from ..plot._drawing import literal, new_axes

    ax = new_axes(None, 10, 4)
    for line, name in zip(lines.T, names, strict=True):
        ax.plot(x, line, linewidth=1, label=literal(name))
    ax.set(xlabel=axis, ylabel="Output")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=1 + len(names) // 16)
    return ax
