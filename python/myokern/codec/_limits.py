"""What the decoders accept."""

from dataclasses import dataclass, fields

from .._checks.numbers import saturated

_MOST_CHANNELS = 2**24


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a decoder accepts. A stream beyond these is refused before anything is allocated.

    A decoder that is given no Limits has these defaults. That of `channels` is all that a stream
    can have, 2**24.
    """

    channels: int | None = None
    samples: int = 2**40  # a channel
    block_samples: int = 2**26  # channels times length, in one block
    decoded_bytes: int = 2**34  # returned by one call
    gap_bytes: int = 2**28  # of lost samples that recovery makes room for

    def __post_init__(self) -> None:
        if self.channels is None:
            object.__setattr__(self, "channels", _MOST_CHANNELS)


NO_LIMITS = Limits(**{limit.name: 2**62 for limit in fields(Limits)})


def checked_limits(limits: Limits | None) -> Limits | None:
    """The limits as the core takes them."""
    if limits is None:
        return None
    if not isinstance(limits, Limits):
        raise TypeError(f"limits must be a codec.Limits, not {limits!r}")
    return Limits(**{f.name: saturated(getattr(limits, f.name), f.name, 0) for f in fields(Limits)})


def check_limit(size: int, limit: int, name: str) -> None:
    """Refuse what the limit of this name does not allow, in the core's words."""
    if size > limit:
        raise ValueError(
            f"the stream needs {name} = {size}, above the limit of {limit}: "
            f"if you trust it, raise Limits({name}=...)"
        )
