"""What `predict` and `evaluate` show of a regressor."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import Montage, Recording
from ..evaluate import RegressionResult
from . import _inputs, _outputs, _saved
from ._console import Outcome, table


def predict(args: Namespace, saved: _saved.Saved, paths: list[Path]) -> Outcome:
    """The outputs for each window of each file; with `--targets`, their R² too."""
    results, trained = [], saved.facts.get("outputs", [])
    for file, hop in saved.files(args, paths):
        with _inputs.naming(file.path):
            w = saved.windows(file.recording, hop)
            wanted = file.window_labels(saved.size, hop, args.ignore)[1]
            kept = np.flatnonzero(_saved.decidable(file.path, w))
            outputs = saved.model.predict(w[kept]).reshape(len(kept), -1)
            r2 = None
            if file.targets is not None:
                truth = _truth(saved, file.targets, outputs.shape[1])[kept * hop + saved.size - 1]
                if (known := np.isfinite(truth).all(axis=1) & wanted[kept]).any():
                    r2 = RegressionResult((truth[known],), (outputs[known],)).r2
        starts = _inputs.file_times(args, kept * hop, file.recording.fs)
        results.append({"file": file.path, "r2": r2, "start_s": starts, "outputs": outputs})
    count = outputs.shape[1]
    names = trained if len(trained) == count else [f"output{i + 1}" for i in range(count)]
    _outputs.draw(args.plot, lambda: _plot(results[0]["start_s"], results[0]["outputs"], names))
    rows = [
        [r["file"], len(r["outputs"]), "" if r["r2"] is None else f"{r['r2']:.3f}"] for r in results
    ]
    outcome = Outcome(results, [table(["File", "Windows", "R²"], rows)])
    columns = zip(names, np.concatenate([r["outputs"] for r in results]).T, strict=True)
    return _saved.with_rows(args, outcome, results, list(columns))


def _truth(saved: _saved.Saved, targets: Recording, count: int) -> NDArray[Any]:
    """`[samples, outputs]`, in the order and units that the model was trained on."""
    if len(targets.data) != count:
        raise ValueError(f"--targets gives {len(targets.data)} outputs, not {count}")
    trained = Montage(None, saved.facts.get("outputs"), saved.facts.get("output_units"))
    return trained.conform(targets, origin="the model's outputs").data.T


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
    import matplotlib.pyplot as plt

    ax = plt.subplots(figsize=(10, 4), layout="constrained")[1]
    for line, name in zip(lines.T, names, strict=True):
        ax.plot(x, line, linewidth=1, label=name.replace("$", r"\$"))
    ax.set(xlabel=axis, ylabel="Output")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=1 + len(names) // 16)
    return ax
