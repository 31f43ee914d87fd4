"""`replay`: a source served to other programs."""

import csv
import sys

from . import _lsl
from ._source import Source


def replay(source: Source, to: str = "-") -> None:
    """Serve a source until it ends. A file waits for its first receiver, who so misses nothing.

    Parameters
    ----------
    source
        From `open`: usually a file, but it may as well be a serial port.
    to
        "lsl:NAME", or "-" for rows of text under a header, on standard output.

    See Also
    --------
    open

    Examples
    --------
    >>> mk.live.replay(mk.live.open(mk.Recording(np.array([[3, 5]]), 100, ["TA"], ["mV"])))
    TA (mV)
    3
    5
    """
    if to == "-":
        rows = csv.writer(sys.stdout, lineterminator="\n")
        pairs = zip(source.channels, source.units, strict=True)
        rows.writerow(f"{name} ({unit})" if unit else name for name, unit in pairs)
        for chunk in source:
            rows.writerows(chunk.T.tolist())
            sys.stdout.flush()
        return
    if not to.startswith("lsl:") or not to[4:]:
        raise ValueError(f"samples go to lsl:NAME or -, not to {to!r}")
    is_file = source._device.speed is not None
    outlet = _lsl.Outlet(to[4:], source.fs, source.channels, source.units, regular=is_file)
    while is_file and not source._stopped and not outlet.has_receiver():
        pass
    for chunk in source:
        outlet.write(chunk)
    outlet.close()
