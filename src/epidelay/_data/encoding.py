"""From bytes to text."""

import codecs
import re

from epidelay._errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\ufeff\u200b\u200e\u200f\u2060]")
_ADVICE = "Name its encoding with --encoding (such as cp1250, cp1251, gbk or cp932), or save it as UTF-8."


def decoded(place: str, raw: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a warning if its encoding had to be assumed."""
    encoding = encoding or _marked_encoding(raw)
    warnings: tuple[str, ...] = ()
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"--encoding {encoding}: there is no such text encoding. {_ADVICE}") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding not in (None, "utf-8"):
            raise DataError(f"{place}, line {line}: this is not {encoding} text. {_ADVICE}") from None
        text = _as_western(raw, f"{place}, line {line}")
        warnings = (
            f"Line {line} is not UTF-8, so its letters were read as Western European (cp1252). "
            "If names look wrong, give the file's encoding with --encoding.",
        )
    return _INVISIBLE.sub("", text.replace("\r\n", "\n").replace("\r", "\n")), warnings


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_western(raw: bytes, place: str) -> str:
    """Western text has an accent here and there. Other scripts, with runs of high bytes, are refused."""

    def letters(found: re.Match[str]) -> str:
        return found[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    text = raw.decode("utf-8", "surrogateescape")
    if re.search("[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]", text):
        raise DataError(f"{place}: this is not UTF-8 text. {_ADVICE}")
    return _UNDECODED.sub(letters, text)
