"""Tell the encoding of a table, a script or a TOML file, however it was saved."""

import codecs
import re
from pathlib import Path

from evaluator.errors import Code, unreadable
from evaluator.files.confinement import check_inside

MAX_TEXT_BYTES = 500_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def detect_encoding(data: bytes) -> str:
    """By a byte-order mark, else the zero bytes of UTF-16, else UTF-8 or Windows-1252."""
    if marked := marked_encoding(data):
        return marked
    sample = data[:4000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Text in two encodings would spell one bus in two ways: let it fail as UTF-8.
        return "utf-8" if _UTF8_ACCENT.search(data) else "cp1252"
    return "utf-8"


def read_bytes(path: str | Path, most: int, remedy: str = "Split it.") -> bytes:
    """A file's content. One of over `most` bytes is refused, with this remedy."""
    check_inside(path)
    try:
        if Path(path).stat().st_size <= most:
            with Path(path).open("rb") as stream:
                if len(data := stream.read(most + 1)) <= most:  # a pipe states no size
                    return data
    except OSError as error:
        raise unreadable(path, error) from None
    raise Code.TOO_LARGE.error(f"too large; the limit is {most // 10**6} MB.", remedy, at=path)


def read_text(path: Path) -> str:
    return text_from(read_bytes(path, MAX_TEXT_BYTES))


def text_from(data: bytes) -> str:
    """A script or a TOML file. Line by line, as they are pasted together from two encodings."""
    if (whole := detect_encoding(data)).startswith(("utf-16", "utf-32")) or data.isascii():
        return data.decode(whole, errors="replace")
    lines = data.splitlines(keepends=True)
    return "".join(line.decode(detect_encoding(line), errors="replace") for line in lines)
