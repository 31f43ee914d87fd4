"""Taking the segments of the published methods out of a stream, and putting others in."""

import io

from codec_support import forged_header, forged_record, split, varint
from myokern import codec
from myokern.reference._published import _varint

PUBLISHED = ["spiht", "emphasis-spiht", "emd-dct-spiht"]


def first_segment(data):
    """Of the first channel of the first block."""
    payload = io.BytesIO(split(data)[1][0][17:-4])
    return payload.read(_varint(payload) - 1)


def stream_of(method, segment, samples):
    """One int16 block with sound checksums. Flat channels follow, to allow a long payload."""
    payload = varint(len(segment) + 1) + segment + bytes(3 * 99)
    number = codec.METHODS.index(method) + 1
    return forged_header(100, samples) + forged_record(number, 0, samples, payload)
