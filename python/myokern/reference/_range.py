"""The range coder's decoder, and the labels that it reads."""


class RangeDecoder:
    def __init__(self, data: bytes) -> None:
        self.value, self.range = int.from_bytes(data[:4].ljust(4, b"\0"), "big"), 2**32 - 1
        self.rest = iter(data[4:])

    def bit(self, zero: int) -> int:
        split = (self.range >> 16) * zero
        bit = self.value >= split
        self.value, self.range = (
            (self.value - split, self.range - split) if bit else (self.value, split)
        )
        while self.range < 2**24:
            self.value, self.range = (self.value << 8 | next(self.rest, 0)) % 2**32, self.range << 8
        return int(bit)

    def adaptive(self, model: list[int]) -> int:
        zero, seen = model[0], min(model[1] + 1, 256)
        bit = self.bit(zero)
        model[:] = zero - zero // seen if bit else zero + (65536 - zero) // seen, seen
        return bit

    def plain(self, count: int) -> int:
        return sum(self.bit(32768) << k for k in reversed(range(count)))


class Labels:
    """One set of adaptive models. Each `series` has its own running size, from `start`."""

    def __init__(self, decoder: RangeDecoder, start: int = 0) -> None:
        self.decoder, self.start = decoder, start
        self.means: dict[int, int] = {}
        self.models = [[[32768, 2] for _ in range(16)] for _ in range(10)]

    def read(self, series: int = 0) -> int:
        decoder, mean = self.decoder, self.means.get(series, self.start)
        width = (mean + 16).bit_length()
        shift, context = max(width - 9, 0), 2 * min(width - 5, 4) + (mean + 16 >> width - 2 & 1)
        head = 0
        while head < 16 and decoder.adaptive(self.models[context][head]):
            head += 1
        size = decoder.plain(24) if head == 16 else head << shift | decoder.plain(shift)
        self.means[series] = mean + 16 * size - (mean + 15) // 16
        return -size if size and decoder.plain(1) else size
