"""What the benchmark takes a codec to be, and myokern's own methods in that form."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import __version__
from .. import METHODS, OPTIONS, decode, encode

Setting = float | str


@dataclass(frozen=True)
class Codec:
    """A codec as a pair of functions.

    Attributes
    ----------
    name
        Its name in the report.
    encode
        `encode(x)` if lossless, else `encode(x, setting)`; `x` is `[channels, samples]`. If it
        raises an exception, that measurement is skipped.
    decode
        From the bytes alone back to an array of the same shape.
    lossy
        Whether `encode` takes a setting, by default the bits per sample to aim for.
    span
        For any other kind of setting, a function from `x` to the two settings that give the
        smallest and the largest stream. The benchmark searches between them for each rate.
    peer
        Whether it counts among the rivals that the report's ratios are taken against.
    variants
        The same codec with other settings or layouts. Each is measured by itself, and the best one
        for each recording and rate is reported under this codec's name.
    settings
        In place of `span`, for a codec with a few settings, such as whole numbers: all of them.
    version, details
        Text that the report keeps with each point, such as a release and a variant's options.
    isolate
        Whether each stream is also decoded in another process, where `encode` has never run.
    """

    name: str
    encode: Callable[..., bytes]
    decode: Callable[[bytes], ArrayLike]
    _: KW_ONLY
    lossy: bool = False
    span: Callable[[NDArray[Any]], tuple[float, float]] | None = None
    peer: bool = False
    variants: tuple["Codec", ...] = ()
    settings: Sequence[Setting] = ()
    version: str = ""
    details: str = ""
    isolate: bool = True

    def __post_init__(self) -> None:
        plain = (s.item() if isinstance(s, np.generic) else s for s in self.settings)
        object.__setattr__(self, "settings", tuple(plain))
        if self.span is not None and self.settings:
            raise ValueError(f"{self.name} has both a span and settings: give one of them")
        if (self.span is not None or self.settings) and not self.lossy:
            raise ValueError(f"{self.name} has a span of settings, so it needs lossy=True")
        if any(variant.lossy != self.lossy for variant in self.variants):
            raise ValueError(f"the variants of {self.name} must be all lossy, or all lossless")


def ours() -> list[Codec]:
    """myokern as it is by default, lossless and lossy; each method; and each option's choices."""

    def codec(name: str, lossy: bool = True, **options: Any) -> Codec:
        def encode_at(x: NDArray[Any], bits: float | None = None) -> bytes:
            return encode(x, bits_per_sample=bits, **options)

        details = ", ".join(f"{key}={value}" for key, value in options.items())
        return Codec(
            name,
            encode_at,
            decode,
            lossy=lossy,
            version=__version__,
            details=details,
            isolate=False,
        )

    codecs = [codec("myokern", lossy=False), codec("myokern")]
    codecs += [codec(method, method=method) for method in METHODS]
    for option in OPTIONS:
        for choice in option.choices[1:] if option.choices and option.name != "method" else ():
            chosen: dict[str, Any] = {option.name: choice}
            with suppress(ValueError):  # It may be for lossy coding alone.
                encode(np.zeros(1, np.int16), **chosen)
                codecs.append(codec(choice, lossy=False, **chosen))
            codecs.append(codec(choice, **chosen))
    return codecs
