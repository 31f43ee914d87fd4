"""Compare codecs on recordings, with every byte counted and every error taken after a real decode.

Any pair of functions is a `Codec`. `ours()` and `peers()` give the ready-made ones, and `run`
measures them.
"""

from ..._base.names import publish as _publish
from ._codec import Codec, ours
from ._peers import peers
from ._report import Point, Report, Skipped
from ._run import RATES, run

__all__ = ["RATES", "Codec", "Point", "Report", "Skipped", "ours", "peers", "run"]
_publish(globals())
