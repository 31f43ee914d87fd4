"""Which files a path stands for: wildcards, folders and BIDS datasets."""

import glob
import os
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from .._base.errors import listing
from .._base.files import StrPath
from . import _bids, _names
from ._formats import SUFFIXES

#: Text files that stand beside recordings in many folders.
_PAPERWORK = re.compile(r"(?:read_?me|licen[cs]e|changes|changelog|citation|sha\d+sums)\b", re.I)


def find(paths: StrPath | Iterable[StrPath], suffixes: Iterable[str] | None = None) -> list[Path]:
    """The recordings that some files, folders or wildcards stand for, each once.

    A folder stands for the recordings in it and below it, with `trial2` before `trial10`. Hidden
    files, a README or licence, and a BIDS dataset's tables, sources and derivatives are skipped.

    Parameters
    ----------
    paths : path or iterable of paths
        A name may hold `*`, `?` and `**`. A plain file is taken as it is.
    suffixes : iterable of str, optional
        What the names of a folder's files must end in. By default, any of `SUFFIXES`.

    Returns
    -------
    list of Path

    Raises
    ------
    ValueError
        A folder has no recordings, or a wildcard no match.

    See Also
    --------
    read

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("walk10.csv", "walk2.csv", "README.txt"):
    ...         pathlib.Path(folder, name).touch()
    ...     [path.name for path in mk.io.find(folder)]
    ['walk2.csv', 'walk10.csv']
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    ends = [suffixes] if isinstance(suffixes, str) else SUFFIXES if suffixes is None else suffixes
    wanted = tuple(sorted(end.lower() for end in ends))
    files = []
    for path in chain.from_iterable(_matches(Path(path)) for path in given):
        files += _inside(path, wanted) if path.is_dir() else [path]
    return list({file.resolve(): file for file in files}.values())


def _inside(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    found = [
        file
        for file in folder.rglob("*")
        if file.name.lower().replace("_physio.tsv.gz", ".tsv").endswith(suffixes)
        and file.is_file()
        and not any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        and not (file.suffix.lower() == ".txt" and _PAPERWORK.match(file.name))
    ]
    if not (found := _bids.recordings(folder, found)):
        raise ValueError(f"{folder}: the folder has no recordings ({listing(suffixes, 40)})")
    return sorted(found, key=_natural)


def _matches(path: Path) -> list[Path]:
    """What a name with `*` or `?` stands for. The shells of Windows leave that to the program."""
    if not re.search(r"[*?]", str(path)) or os.path.lexists(path):
        return [path]
    # As in those shells, brackets are plain characters.
    found = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    if not found:
        raise ValueError(f"{path}: no file matches this pattern")
    return sorted(map(Path, found), key=_natural)


def _natural(path: Path) -> list[str | int]:
    return _names.natural(str(path))
