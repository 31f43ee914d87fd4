"""Features of windows in plain NumPy: the twin of `myokern.features.extract`.

Each feature is a function of a `Windows`, which keeps what features share. The twin expects
well-formed requests; the messages for bad ones are the native parser's.
"""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.arrays import Floats, as_real, result_dtype
from ...hos._lags import unique_lags
from ..preprocess import apply_sos
from . import _pairs, _series, _spectral, _time, _time_frequency
from ._windows import Array, Windows, safe_log

__all__ = ["extract", "sliding"]

_SINGLE: dict[str, Callable[..., Array]] = (
    _time.FEATURES | _spectral.FEATURES | _series.FEATURES | _time_frequency.FEATURES
)

_SETS = {
    "HUDGINS": "MAV ZC SSC WL",
    "TD-FD-27": "IEMG MAV MAV1 MAV2 SSI VAR TM3 TM4 TM5 RMS LOG WL AAC DASDV ZC MYOP WAMP SSC "
    "MNF MDF PKF MNP TTP SM1 SM2 SM3 VCF",
    "CUMULANTS": " ".join(f"C{len(at) + 1}({','.join(map(str, at))})" for at in unique_lags(2)),
    "SCALE-FREE-CUMULANTS": "cumulants(scale_free=1)",
    "HTD": "hudgins",
    "TSTD": "MAVFD DASDV WAMP(threshold=0.002) ZC MFL SAMPEN TDPSD",
    "ITD": "ISD COR MDIFF MLK",
    "HJORTH": "ACT MOB COMP",
    "LS4": "LS MFL MSR WAMP(threshold=0.002)",
    "LS9": "LS4 ZC RMS IAV DASDV VAR",
    "TDPSD": "M0 M2 M4 SPARSI IRF WLF",
    "TDAR": "hudgins AR",
    "COMB": "WL SSC LD AR(order=9)",
    "MSWT": "WENG WV WWL WENT",
}


def _value(text: str) -> float | str:
    text = text.strip().lower()
    if re.match("haar|db|sym|coif|cdf|bior", text):
        return text
    value = float({"true": "1", "false": "0"}.get(text, text))
    return int(value) if value.is_integer() and abs(value) < 2**31 else value


def _parse(text: str) -> Iterator[tuple[str, list[float | str], dict[str, float | str]]]:
    """Each single feature's name, positional arguments and named arguments."""
    for name, inside in re.findall(r"([\w-]+)\s*(?:\(([^)]*)\))?", text):
        items = [item.rpartition("=") for item in inside.split(",") if item.strip()]
        named = {key.strip().lower(): _value(value) for key, _, value in items if key}
        name = name.upper()
        if name in _SETS:
            for member, positional, own in _parse(_SETS[name]):
                code = (_SINGLE | _pairs.FEATURES)[member].__code__
                takes = {"log", *code.co_varnames[: code.co_argcount]}
                yield member, positional, own | {k: v for k, v in named.items() if k in takes}
        elif name in _SINGLE or name in _pairs.FEATURES:
            yield name, [_value(value) for key, _, value in items if not key], named
        else:
            raise ValueError(f"unknown feature {name!r}")


def extract(
    windows: ArrayLike,
    names: str | Iterable[str],
    fs: float | None = None,
    *,
    remove_mean: bool = False,
) -> Floats:
    """`[..., channels, samples]` to `[..., columns]`, by feature, then part, then channel."""
    data = as_real(windows)
    w = Windows(data.reshape(-1, *data.shape[-2:]), fs, remove_mean)
    blocks: list[Array] = []
    for name, positional, named in _parse(names if isinstance(names, str) else " ".join(names)):
        log = named.pop("log", 0)
        if name in _SINGLE:
            values = _SINGLE[name](w, *positional, **named) + w.poison
        else:
            values = _pairs.FEATURES[name](w, *positional, **named)
        # A feature of several parts has them on a leading axis.
        blocks.extend(np.array(safe_log(abs(values)) if log else values, ndmin=3))
    out = np.concatenate(blocks, axis=-1)
    return out.reshape(*data.shape[:-2], out.shape[-1]).astype(result_dtype(data), copy=False)


def sliding(
    x: ArrayLike,
    names: str | Iterable[str],
    size: int,
    hop: int,
    fs: float | None = None,
    sos: ArrayLike | None = None,
    remove_mean: bool = False,
) -> Floats:
    """`[channels, samples]` to `[windows, columns]`, each window by itself."""
    data = np.atleast_2d(as_real(x))
    y = data if sos is None else apply_sos(data.astype(np.float64), sos, causal=True)
    at = np.arange(0, y.shape[1] - size + 1, hop)[:, None] + np.arange(size)
    table = extract(y[:, at].transpose(1, 0, 2), names, fs, remove_mean=remove_mean)
    return table.astype(result_dtype(data), copy=False)
