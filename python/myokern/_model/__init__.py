"""Saving and loading models. See docs/model-format.md."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .. import _core
from .._base.errors import CorruptStreamError
from .._base.files import StrPath, atomic_write
from .._base.float_mode import in_default_float_mode
from .._recording.montage import Montage, input_steps, montage_of
from . import _tree
from ._estimators import from_values, to_object
from ._info import ModelInfo as ModelInfo
from ._info import describe, stored_montage
from ._tree import Object
from ._versions import version_for, version_for_program
from .operations import Filter, Window
from .schema import CannotStreamError, lower


def save(model: Any, path: StrPath, *, metadata: Mapping[str, Any] | None = None) -> None:
    """Write a fitted estimator or pipeline to a file that Python and C both read.

    Parameters
    ----------
    model
        Made of myokern's estimators, and of scikit-learn's scalers, `PCA`, `Ridge`,
        `LinearRegression`, `MLPClassifier` and `MLPRegressor`.
    path
        By convention it ends in ".mkm". An old file there stays whole until the new one is.
    metadata
        Numbers, strings, and arrays, lists and dicts of them; `model_info` gives it back.

    Examples
    --------
    >>> import tempfile
    >>> windows, labels, _ = mk.datasets.simulate().windows(256, 128)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mk.save(mk.recipes.hudgins_lda(1000).fit(windows, labels), f"{folder}/arm.mkm")
    ...     mk.model_info(f"{folder}/arm.mkm").steps
    ('Features', 'LDA')
    """
    data = model_bytes(model, metadata)
    with atomic_write(path) as file:
        file.write(data)


def load(path: StrPath) -> Any:
    """The estimator or pipeline that `save` wrote. No code from the file is run.

    Parameters
    ----------
    path
        A model file of any version. A damaged one raises `CorruptStreamError`.

    Returns
    -------
    estimator
        Fitted, and with the parameters that it had.
    """
    with named_in_errors(path):
        root = _root(read_file(path))
        model = from_values(root["model"])
        if (montage := stored_montage(root)[0]) is not None:
            for step in input_steps(model):
                if not hasattr(step, "steps"):
                    step.montage_ = montage
        return model


def model_info(path: StrPath) -> ModelInfo:
    """The steps, window shape, classes, filters and metadata of a saved model.

    Parameters
    ----------
    path
        A model file of any version.

    Returns
    -------
    ModelInfo
        It is read without importing scikit-learn.
    """
    with named_in_errors(path):
        return info_of(read_file(path))


def info_of(data: bytes) -> ModelInfo:
    """`model_info` for a file's bytes."""
    return describe(_root(data), _tree.version_of(data))


@in_default_float_mode
def model_bytes(model: Any, metadata: Mapping[str, Any] | None = None) -> bytes:
    """The file for a model, in the oldest version that holds it."""
    tree = to_object(model, "save")
    root = {"writer": _core.version, "metadata": dict(metadata or {}), "model": tree}
    root |= _input_of(model)
    if version_for(tree) == 1:
        return _tree.pack(root, 1)
    try:
        program = _program(model, tree)
    except CannotStreamError as reason:
        return _tree.pack(root | {"program": str(reason)}, 2)
    return _tree.pack(root | {"program": program}, version_for_program(program))


@in_default_float_mode
def program_bytes(model: Any) -> bytes:
    """A file with just what a stream needs of a model."""
    return pack_program(_program(model, to_object(model, "stream")), **_input_of(model))


def pack_program(program: list[Object], **more: Any) -> bytes:
    """A file that holds a program and no estimator. `more` goes into its root."""
    root = {"metadata": {}, "model": Object("", {}), "program": program, **more}
    return _tree.pack(root, version_for_program(program))


def _input_of(model: Any) -> dict[str, Any]:
    """The root's `montage`, which older readers pass over, if the model knows any of it."""
    montage = montage_of(model) or Montage()
    hop = next((step.hop_ for step in input_steps(model) if hasattr(step, "hop_")), None)
    fields = {**vars(montage), "hop": hop}
    return {"montage": fields} if any(fields.values()) else {}


def _program(model: Any, tree: Object) -> list[Object]:
    program = lower(model)
    if not program or not isinstance(program[0], Filter | Window):
        first = describe({"model": tree, "metadata": {}}, 1).steps[0]
        raise CannotStreamError(
            f"cannot stream a model that starts with {first}: its first step must be "
            "myokern.learn.Features"
        )
    return [operation.as_object() for operation in program]


def read_file(path: StrPath) -> bytes:
    """A model file's bytes, or only the start of a file of another kind."""
    with open(path, "rb") as file:
        start = file.read(len(_tree.MAGIC))
        return start + file.read() if start == _tree.MAGIC else start


@contextmanager
def named_in_errors(path: StrPath) -> Iterator[None]:
    """Says which file is damaged."""
    try:
        yield
    except CorruptStreamError as error:
        raise CorruptStreamError(f"{path}: {error}") from None


def _root(data: bytes) -> dict[str, Any]:
    match root := _tree.unpack(data):
        case {"model": Object(), "metadata": dict()}:
            return dict(root)
    raise CorruptStreamError("the file holds no model")
