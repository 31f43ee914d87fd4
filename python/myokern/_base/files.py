"""Writing a file so that it is either whole or as it was."""

import errno
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]

# A virus scanner or an indexer holds a new file open for a moment; these add up to a second.
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
#: The signals that end a process without unwinding it, and the drafts that they must not leave.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_drafts: dict[Path, int] = {}


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only once the block ends without an error."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        # A pipe or a device must be written to, never replaced. A directory fails here.
        with open(path, "wb") as file:
            yield file
        return
    draft = target.with_name(f".{target.name[:48]}.{os.urandom(6).hex()}.part")
    try:
        with _removed_on_signal(draft):
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            _replace(draft, target)
    except OSError as error:
        if error.filename == str(draft) or (error.filename is None and error.errno in _NO_ROOM):
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        with suppress(OSError):  # Windows keeps a read-only file, and its draft has its mode.
            draft.chmod(0o600)
        draft.unlink(missing_ok=True)


@contextmanager
def _removed_on_signal(draft: Path) -> Iterator[None]:
    """Only the main thread can set a handler, and one that the program has set is left alone."""
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if main and signal.getsignal(number) == signal.SIG_DFL]
    _drafts[draft] = os.getpid()
    try:
        for number in taken:
            signal.signal(number, _end)
        yield
    finally:
        del _drafts[draft]
        for number in taken:
            if signal.getsignal(number) is _end:
                signal.signal(number, signal.SIG_DFL)


def _end(number: int, frame: object) -> None:
    """Remove the drafts, and then end as the signal would have."""
    for draft, process in list(_drafts.items()):
        if process == os.getpid():  # a forked child has the list too
            with suppress(OSError):
                draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses to replace a file that any program has open."""
    for pause in (*_PAUSES, None):
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if os.name != "nt":
                raise
            if pause is None:
                reason = "it is open in a program, or read-only: close it, or choose another name"
                raise PermissionError(error.errno, reason, str(draft)) from None
            time.sleep(pause)
