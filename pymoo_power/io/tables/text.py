"""The one place where files become bytes and bytes become text."""

import codecs
import gzip
import re
import zlib
from io import BytesIO
from pathlib import Path

from ...system import Fault, InputError
from .limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from .reading import Reading

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
)
FOREIGN_WORD = re.compile(rb"(?<![@-\xff])[@-\x7f]*+[\x80-\xff][@-\xff]*+")
CODE_FENCE = re.compile(r"^```[\w-]*[ \t]*$", re.MULTILINE)
SAY_ENCODING = 'save it as UTF-8, or name its encoding with encoding= or in case.toml (encoding = "cp1252")'


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(Fault(f"can't be read: {getattr(error, 'strerror', error)}", str(path))) from None
    if max(size, len(data)) > limit:
        raise InputError(Fault(f"is larger than the limit of {limit / 1e6:g} MB", path.name))
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(Fault(f"is a damaged gzip file ({error})", path.name)) from None
        check_unpacked(len(data), path.name)
    return data


def check_unpacked(size: int, label: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(Fault(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB", label))


def read_text(path: Path, reading: Reading, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file with plain line ends, and without a code fence around it."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(Fault("is a workbook or an archive, not text; save it as .xlsx or as CSV", path.name))
    encoding = _marked(data) or reading.encoding or _unmarked(data, path.name, reading)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(Fault(f"is not valid {encoding}; {SAY_ENCODING}", path.name, line)) from None
    if "\0" in text:
        raise InputError(Fault("is not a text file: it holds zero bytes", path.name))
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return CODE_FENCE.sub("", text) if "```" in text else text


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _unmarked(data: bytes, label: str, reading: Reading) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\0" in head:
        return "latin-1"  # not text, as the caller finds
    lenient = data.decode("utf-8", errors="replace")
    broken = lenient.count("\ufffd") - data.count("\ufffd".encode())
    foreign = len(lenient) - len(lenient.encode("ascii", errors="ignore"))
    if not broken or foreign > 5 * broken:
        return "utf-8"  # a few stray bytes in UTF-8 are reported with their line
    words = list(dict.fromkeys(FOREIGN_WORD.findall(data)))[:500]
    readable = {page: text for page in CODE_PAGES if (text := _decoded(data, page)) is not None}
    names = [name for name in reading.names if not name.isascii()][:20]
    for page, text in readable.items():
        if any(name in text for name in names):
            return page
    guess = _likeliest(words, list(readable))
    if guess is None:
        raise InputError(Fault(f"is in no encoding that can be recognised; {SAY_ENCODING}", label))
    sample = b", ".join(words[:3]).decode(guess, errors="replace")[:60]
    reading.remarks.append(Fault(f"is not UTF-8 and was read as {guess}; if {sample} is wrong, {SAY_ENCODING}", label))
    return guess


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeError:
        return None


def _likeliest(words: list[bytes], pages: list[str]) -> str | None:
    """Only the words with foreign letters are weighed, since the digits around them would drown them."""
    from charset_normalizer import from_bytes

    sample = b" ".join(words)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    accents = max(map(len, runs)) == 1 or sum(map(len, runs)) < 0.45 * sum(map(len, words))
    if accents and "cp1252" in pages and not re.search(rb"[\x81-\x9f].[\x81-\x9f]", sample):
        return "cp1252"
    best = from_bytes(b" ".join([sample] * (1 + 200 // len(sample))), cp_isolation=pages, threshold=1.0).best()
    return best.encoding if best and best.encoding in pages else next(iter(pages), None)
