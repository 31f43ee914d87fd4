"""Tables of results, such as a row of features for each window."""

import io
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.files import StrPath, atomic_write
from .text import cell, cells, rows

_ROWS = 4096


def write_table(
    columns: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]], path: StrPath | TextIO
) -> None:
    """Write named columns as CSV or NPZ. The file is whole, or as it was.

    In a CSV, numbers keep every digit, and text that a spreadsheet would run as a formula gets an
    apostrophe in front.

    Parameters
    ----------
    columns : mapping, or iterable of (str, array)
        For CSV, vectors of one length. An NPZ takes arrays of any shape.
    path : path or text file
        A name that ends in .npz gives an NPZ. Any other, or an open file, gives CSV.

    See Also
    --------
    write : For a recording.

    Examples
    --------
    >>> import sys
    >>> mk.io.write_table({"muscle": ["TA", "=SOL"], "rms": [0.25, 0.5]}, sys.stdout)
    muscle,rms
    TA,0.25
    '=SOL,0.5
    """
    pairs: Any = columns.items() if hasattr(columns, "items") else columns
    named = [(str(name), np.asarray(values)) for name, values in pairs]
    if hasattr(path, "write"):
        return _write_csv(path, named)  # type: ignore[arg-type]
    with atomic_write(path) as file:
        if Path(path).suffix.lower() != ".npz":
            text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
            try:
                return _write_csv(text, named)
            finally:
                text.detach()
        if len(dict(named)) < len(named):
            raise ValueError(f"{path}: an NPZ cannot hold two columns of one name")
        # `np.savez` would take a column named "file" for its own argument.
        with zipfile.ZipFile(file, "w") as archive:
            for name, values in named:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    plain = values.astype(str) if values.dtype == object else values
                    np.lib.format.write_array(member, plain, allow_pickle=False)


def _write_csv(file: TextIO, columns: list[tuple[str, NDArray[Any]]]) -> None:
    shapes = {values.shape for _, values in columns}
    if len(shapes) != 1 or len(shape := min(shapes)) != 1:
        raise ValueError(f"a CSV's columns must be vectors of one length, not {sorted(shapes)}")
    file.writelines(rows([cell(name)] for name, _ in columns))
    for start in range(0, shape[0], _ROWS):
        file.writelines(rows(cells(values[start : start + _ROWS]) for _, values in columns))
