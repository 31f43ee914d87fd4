"""From a text file, in any encoding and perhaps gzipped, to UTF-8."""

import codecs
import gzip
import re
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from itertools import chain
from pathlib import Path

from .._source import Options, Source
from .export import TextExport, read_lines
from .lines import Text

#: Small enough to stay in the level-2 cache while it is counted and parsed.
_CHUNK_BYTES = 1 << 18
_JUDGED_BYTES = 4096


def read_text(path: Path, options: Options, exports: Iterable[TextExport]) -> Source:
    notes: list[str] = []
    with path.open("rb") as raw:
        zipped = raw.peek(2).startswith(b"\x1f\x8b")
        file: BufferedIOBase = gzip.GzipFile(fileobj=raw) if zipped else raw
        chunks = _chunks(file, notes)
        start = b""
        while len(start) < _JUDGED_BYTES and (chunk := next(chunks, b"")):
            start += chunk
        chunks = chain([start], chunks)
        if encoding := options.encoding or _encoding(start[:_JUDGED_BYTES]):
            chunks = _transcoded(chunks, encoding, notes)
        size = 0 if zipped or encoding else path.stat().st_size
        source = read_lines(Text(chunks, options, size=size), exports)
    source.notes += notes
    return source


def _chunks(file: BufferedIOBase, notes: list[str]) -> Iterator[bytes]:
    try:
        while chunk := file.read1(_CHUNK_BYTES):
            yield chunk
    except EOFError:
        notes.append("the compressed file is cut short, and is read as far as it goes")


def _encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show; None for UTF-8 or a code page."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A logger that loses power leaves zeros after its text.
    text = start.rstrip(b"\0") if b"\n" in start else start
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", text)) > 4 + len(text) / 20:
        raise ValueError(
            "this is neither text nor a known format: export it as text, MAT, EDF or C3D"
        )
    return None


def _transcoded(chunks: Iterable[bytes], encoding: str, notes: list[str]) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
    except UnicodeError as error:
        raise ValueError(f"the text is not valid {encoding} ({error}): pass encoding=") from None
    try:
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        notes.append("the file is cut short within its last character")
