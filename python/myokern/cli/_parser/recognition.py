"""The commands that train, test and use a model."""

from pathlib import Path
from typing import Any

from .options import (
    analysing,
    command,
    cropping,
    items,
    labelling,
    length,
    output,
    reading,
    windowing,
)

RECIPES = ("accurate", "hudgins_lda", "hos_knn")  # those that `demo` compares
_FOR_CONTROL = ("control", "robust", "ninapro_online", "proportional")


def _recipe(sub: Any) -> None:
    sub.add_argument(
        "--recipe",
        type=lambda text: text.replace("-", "_"),
        choices=RECIPES + _FOR_CONTROL,
        default=RECIPES[0],
        help="(default: %(default)s); ninapro_online's windows are 200ms, and proportional's 500ms",
    )
    sub.add_argument("--rest", metavar="LABEL", help="for control: its label (default: rest, or 0)")
    _targets(sub, "for proportional: the columns or variables to predict")
    sub.add_argument(
        "--compact",
        action="store_true",
        help="for accurate, robust and control: size it for a microcontroller",
    )
    sub.add_argument(
        "--rectified", action="store_true", help="for proportional: the EMG is an envelope"
    )
    reading(sub)
    analysing(sub, "causal and part of the model")
    labelling(sub)
    windowing(sub)
    sub.set_defaults(size=None)  # It depends on the recipe.


def _targets(sub: Any, text: str) -> None:
    sub.add_argument("--targets", type=items, default=[], metavar="A,B", help=text)


def _saved_model(sub: Any) -> None:
    sub.add_argument("model", type=Path, metavar="MODEL", help="a file from train or mk.save")
    sub.add_argument("--hop", type=length, help="the windows' spacing (default: as in training)")
    cropping(sub)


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
    _saved_model(sub)
    _targets(sub, "for a regressor: the columns or variables with the true outputs")
    output(sub, "a .csv or .npz file with a row a window; - is standard output")
    reading(sub)
    labelling(sub)

    sub = command(
        commands, "adapt", "._adapt", "fit a robust or control model to a band put on again"
    )
    _saved_model(sub)
    sub.add_argument("--unlabelled", action="store_true", help="do not use the files' labels")
    sub.add_argument(
        "--no-ring", action="store_true", help="the channels form no ring round the limb"
    )
    output(sub, "the new model file", required=True)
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
