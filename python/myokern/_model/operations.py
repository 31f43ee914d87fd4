"""The operations of a program, in the order in which they may come.

The native stream knows these and nothing of any estimator. docs/model-format.md gives each one's
arithmetic. A field's name is its name in the file.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._checks.arrays import Array
from ._tree import Object

# What version 3 of the file added.
LATER_OPERATIONS = {"branches", "strength", "steady"}
LATER_FIELDS = {("filter", "settled"), ("window", "first"), ("check", "last")}


class Operation:
    """One step of a program."""

    def as_object(self) -> Object:
        """Its form in a file."""
        # A later field is left out while it has its default, so that older readers keep working.
        kind = type(self).__name__.lower()
        fields = {k: v for k, v in vars(self).items() if (kind, k) not in LATER_FIELDS or v}
        return Object(kind, fields)


@dataclass
class Filter(Operation):
    """Causal second-order sections, on the samples as they arrive.

    If `settled`, they start as if the first frame had always been there.
    """

    sos: Array
    settled: bool = False


@dataclass
class Window(Operation):
    """Cuts the samples into windows. The first may come after `first` samples, repeated."""

    channels: int
    size: int
    first: int | None = None


@dataclass
class Check(Operation):
    """Finds the bad channels of a window, whose samples then count as NaN."""

    requests: Sequence[str]
    mean: Array
    low: Array
    high: Array
    precision: Array
    limit: float
    least_good: int
    fs: float | None = None
    remove_mean: bool = True
    last: int | None = None


@dataclass
class Mix(Operation):
    """`matrix @ window`."""

    matrix: Array


@dataclass
class Features(Operation):
    """Appends features of the window, or of its `last` samples, to the row."""

    requests: Sequence[str]
    fs: float | None = None
    remove_mean: bool = False
    last: int | None = None


@dataclass
class Impute(Operation):
    """Gives each NaN of the row its mean under a factor model of the other columns."""

    shift: Array
    mean: Array
    scale: Array
    factors: Array


@dataclass
class Affine(Operation):
    """`(row - subtract) / divide * multiply + add`, each a vector or left out."""

    subtract: Array | None = None
    divide: Array | None = None
    multiply: Array | None = None
    add: Array | None = None


@dataclass
class Clip(Operation):
    """Holds each value between two bounds."""

    low: float | None = None
    high: float | None = None


@dataclass
class Select(Operation):
    """`row[columns]`."""

    columns: Array


@dataclass
class Activation(Operation):
    """A function of each value."""

    function: Literal["relu", "tanh", "logistic", "exp", "log", "abs"]


@dataclass
class Power(Operation):
    """`row ** exponent`."""

    exponent: float


@dataclass
class Linear(Operation):
    """`weights @ row + bias`."""

    weights: Array
    bias: Array


@dataclass
class Rbf(Operation):
    """`weights @ exp(-gamma ‖centres - row‖²) + bias`."""

    centres: Array
    gamma: float
    weights: Array
    bias: Array


@dataclass
class Branches(Operation):
    """Gives the row to each list of the operations above, and joins their results."""

    branches: Sequence[Sequence[Operation]]

    def as_object(self) -> Object:
        """Its form in a file."""
        branches = [[step.as_object() for step in branch] for branch in self.branches]
        return Object("branches", {"branches": branches})


@dataclass
class Decide(Operation):
    """Ends in the class with the highest score of the `Linear` or `Rbf` just before."""

    classes: Array
    confidence: Literal["margin", "posterior"]


@dataclass
class Neighbors(Operation):
    """Ends in the vote of the `k` nearest points."""

    points: Array
    labels: Array
    classes: Array
    k: int


@dataclass
class Monitor(Operation):
    """Ends in -1 if the row's SPE or T² is above its limit, and else in 1."""

    components: Array
    variances: Array
    spe_limit: float | None
    t2_limit: float | None


@dataclass
class Output(Operation):
    """Ends in the row, as real outputs. With `flat`, its one value is a plain number."""

    flat: bool


@dataclass
class Strength(Operation):
    """A command's effort: the channels' levels above `noise`, projected on its pattern."""

    last: int
    noise: Array
    patterns: Array


@dataclass
class Steady(Operation):
    """The model's own decision filter. `rest` is a class's number."""

    rest: int
    hop: int
    start: float
    release: float
    change: float
    slack: float
