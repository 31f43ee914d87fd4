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

    Attributes
    ----------
    name
        Its name in the report.
    encode
        `encode(x)` if lossless, else `encode(x, setting)`; `x` is `[channels, samples]`. It raises
        ValueError for a recording or a setting that it cannot take.
    decode
        From the bytes alone back to an array of the same shape.
    lossy
        Whether `encode` takes a setting, by default the bits a sample to aim for.
    span
        For any other kind of setting, a function from `x` to the two settings that give the
        smallest and the largest stream. The benchmark searches between them for each rate.
    peer
        Whether it counts among the rivals that the report's ratios are taken against.
    variants
        The same codec with other settings or layouts. Each is measured by itself, and the best one
        for each recording and rate is reported under this codec's name.
    """

    name: str
    encode: Callable[..., bytes]
    decode: Callable[[bytes], ArrayLike]
    _: KW_ONLY
    lossy: bool = False
    span: Callable[[NDArray[Any]], tuple[float, float]] | None = None
    peer: bool = False
    variants: tuple["Codec", ...] = ()

    def __post_init__(self) -> None:
        if self.span is not None and not self.lossy:
            raise ValueError(f"{self.name} has a span of settings, so it needs lossy=True")
        if any(variant.lossy != self.lossy for variant in self.variants):
            raise ValueError(f"the variants of {self.name} must be all lossy, or all lossless")


def ours() -> list[Codec]:
    """myokern as it is by default, lossless and lossy; each method; and "fast" and "spectrum"."""

    def lossy(name: str, **options: Any) -> Codec:
        return Codec(
            name, lambda x, bits: encode(x, bits_per_sample=bits, **options), decode, lossy=True
        )

    methods = ("predictive", "mdct", "spiht", "emphasis-spiht", "emd-dct-spiht")
    return [
        Codec("myokern", encode, decode),
        lossy("myokern"),
        *(lossy(method, method=method) for method in methods),
        Codec("fast", partial(encode, effort="fast"), decode),
        lossy("fast", effort="fast"),
        lossy("spectrum", preserve="spectrum"),
    ]
