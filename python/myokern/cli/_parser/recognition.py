"""The commands that train, test and use a model."""

from pathlib import Path
from typing import Any

from .options import (
    command,
    labelling,
    length,
    output,
    reading,
    windowing,
)

RECIPES = ("accurate", "hudgins_lda", "hos_knn")


def _recipe(sub: Any) -> None:
    sub.add_argument(
        "--recipe",
        type=lambda text: text.replace("-", "_"),
        choices=RECIPES,
        default=RECIPES[0],
        help="(default: %(default)s)",
    )
    reading(sub)
    labelling(sub)
    windowing(sub)


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands, "train", "._recognise", "fit a recipe to labelled recordings and save the model"
    )
    output(sub, "the model file", required=True)
    _recipe(sub)

    sub = command(
        commands,
        "predict",
        "._recognise",
        "label each window with a saved model",
        plot="the labels over time",
    )
    sub.add_argument("model", type=Path, metavar="MODEL", help="a file from train or mk.save")
    sub.add_argument("--hop", type=length, help="the windows' spacing (default: as in training)")
    output(sub, "a .csv or .npz file with a row a window; - is standard output")
    reading(sub)
    labelling(sub)

    sub = command(
        commands,
        "evaluate",
        "._recognise",
        "test a recipe on repetitions that it was not trained on",
        plot="the confusion matrix",
    )
    sub.add_argument(
        "--protocol",
        choices=("holdout", "leave-one-out"),
        default="holdout",
        help="test on the later half of the repetitions (the default), or on each in turn",
    )
    _recipe(sub)
