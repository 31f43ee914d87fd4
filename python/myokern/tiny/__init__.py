"""Running a model on a microcontroller, or in a browser. See docs/tiny.md."""

from os import path as _path

from .. import _core
from .._base.names import publish as _publish
from ._export import Report, export
from ._stream import Decisions, Stream

__all__ = ["Decisions", "Report", "Stream", "export", "get_source_dir"]


def get_source_dir() -> str:
    """The folder of the runtime's .c and .h files, to copy into firmware.

    Returns
    -------
    str
        mk_tiny.h there is the interface for models, and mk_packet.h that for radio packets.

    See Also
    --------
    export : Writes the image that those files run.

    Examples
    --------
    >>> import os
    >>> "mk_tiny.h" in os.listdir(mk.tiny.get_source_dir())
    True
    """
    return _path.join(_path.dirname(_core.__file__), "src")


_publish(globals())
