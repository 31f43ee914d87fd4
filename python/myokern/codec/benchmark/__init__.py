"""Compare codecs on recordings, with every byte counted and every error taken after a real decode.

Any pair of functions is a `Codec`, and `program` makes one of two commands. `ours()` and `peers()`
give the ready-made ones, and `run` measures them.
"""

from ..._base.names import publish as _publish
from ._codec import Codec, ours
from ._curves import BDRate, bd_rate
from ._peers import peers
from ._points import Point, Skipped
from ._program import program
from ._report import Report
from ._run import RATES, run

__all__ = [
    "RATES",
    "BDRate",
    "Codec",
    "Point",
    "Report",
    "Skipped",
    "bd_rate",
    "ours",
    "peers",
    "program",
    "run",
]
_publish(globals())
