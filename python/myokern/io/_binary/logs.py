"""What a library logs while it reads. Several report damage in no other way."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logged(library: str) -> Iterator[list[logging.LogRecord]]:
    """The library's warnings and errors in this thread, which then reach no handler."""
    records: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        ours = threading.get_ident() == thread and record.levelno >= logging.WARNING
        records.extend([record] * ours)
        return not ours

    names = [name for name in [*logging.root.manager.loggerDict] if name.split(".")[0] == library]
    loggers = [logging.getLogger(name) for name in names]
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield records
    finally:
        for logger in loggers:
            logger.removeFilter(keep)
