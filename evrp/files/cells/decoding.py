"""Bytes to text, whichever way they were saved."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from evrp.errors import InputError
from evrp.files.cells.table import Report, some
from evrp.network import limits

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950, 874)
]
_FIELD = re.compile(r'[^,;>"\t\r\n]+')


def refuse_large(size: int, name: str) -> None:
    limits.refuse_above(
        size, limits.MAX_FILE_BYTES, f"bytes in {name}", "remove unused columns, or plan fewer periods"
    )


def read_bytes(path: Path) -> bytes:
    try:
        refuse_large(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_texts(paths: Iterable[Path], encoding: str | None, report: Report) -> dict[Path, str]:
    """Decode the files of one folder. Those that are not Unicode share one code page, so that ids match."""
    texts, legacy = {}, {}
    for path, data in {path: read_bytes(path) for path in paths}.items():
        with report.collecting():
            if (text := _unicode(path.name, data)) is None:
                legacy[path] = data
            else:
                texts[path] = text
    if not legacy:
        return texts
    page = encoding or _likely_page(b"\n".join(legacy.values()), texts.values())
    for path, data in legacy.items():
        with report.collecting():
            texts[path] = _decode(path.name, data, page)
    if not encoding:
        spelt = sorted(_foreign_fields(texts.get(path, "") for path in legacy))
        report.notes.append(
            f"{some(path.name for path in legacy)}: not Unicode, so read as code page {page}, which gives "
            f"{some(spelt, 3)}. If that is misspelt, "
            'save as UTF-8 or set encoding, such as encoding = "cp1250"'
        )
    return texts


def _unicode(name: str, data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook under another name: save it as CSV")
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return _decode(name, data, encoding)
    if (start := data[:2000]).count(0) > len(start) / 8:
        return _decode(name, data, "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    if (at := data.find(0)) >= 0:
        row = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"{name}, row {row}: a zero byte, so the file is damaged or is not text: save it again"
        )
    try:
        return data.decode()
    except UnicodeDecodeError:
        return None


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{name}, row {row}: this is not {encoding} text: save it as UTF-8, or set encoding"
        ) from None


def _foreign_fields(texts: Iterable[str]) -> set[str]:
    fields = (field for text in texts if not text.isascii() for field in set(_FIELD.findall(text)))
    return {field.strip() for field in fields if not field.isascii()}


def _likely_page(data: bytes, unicode_texts: Iterable[str]) -> str:
    """The page that spells ids as the Unicode files do; else Western if it reads well; else the likeliest."""
    fields = sorted(field for field in set(re.findall(_FIELD.pattern.encode(), data)) if not field.isascii())
    sample, readings = b" \n".join(fields[:2000]), {}
    for page in _WINDOWS_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = sample.decode(page)
    known = _foreign_fields(unicode_texts)
    shared = {page: len(known & _foreign_fields([text])) for page, text in readings.items()}
    if any(shared.values()):
        return max(shared, key=lambda page: shared[page])
    # Western words have few accents in a row, and no symbol inside them
    if "cp1252" in readings and not re.search(
        r"[^\0-\x7f]{3}|[^\W\d][£¥³¹¼½¾]|[£¥³¹¿][a-z]", readings["cp1252"]
    ):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(sample, cp_isolation=list(readings) or None).best()
    return best.encoding if best else next(iter(readings), "cp1252")
