"""What the benchmark takes a codec to be, and myokern's own methods in that form."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .. import decode, encode


@dataclass(frozen=True)
class Codec:
    """A codec as a pair of functions.

    Attributes:
        name: Its name in the report.
        encode: `encode(x)` if lossless, else `encode(x, setting)`; `x` is `[channels, samples]`.
            It raises ValueError for a recording or a setting that it cannot take.
        decode: From the bytes alone back to an array of the same shape.
        lossy: Whether `encode` takes a setting, by default the bits a sample to aim for.
        span: For any other kind of setting, a function from `x` to the two settings that give the
            smallest and the largest stream. The benchmark searches between them for each rate.
        peer: Whether it counts among the rivals that the report's ratios are taken against.
    """

    name: str
    encode: Callable[..., bytes]
    decode: Callable[[bytes], ArrayLike]
    _: KW_ONLY
    lossy: bool = False
    span: Callable[[NDArray[Any]], tuple[float, float]] | None = None
    peer: bool = False

    def __post_init__(self) -> None:
        if self.span is not None and not self.lossy:
            raise ValueError(f"{self.name} has a span of settings, so it needs lossy=True")


def ours() -> list[Codec]:
    """myokern with its default settings, lossless and lossy, then each method by name."""

    def at_rate(method: str | None, x: NDArray[Any], bits: float) -> bytes:
        return encode(x, bits_per_sample=bits, method=method)

    methods = (None, "predictive", "mdct", "spiht", "emphasis-spiht", "emd-dct-spiht")
    return [Codec("myokern", encode, decode)] + [
        Codec(method or "myokern", partial(at_rate, method), decode, lossy=True)
        for method in methods
    ]
