"""Numbers as they are written in any country, and the evidence for which mark is the decimal one."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "missing", "nd", "n.d.", "k.a.", "\\n"}
    | {".", "..", "...", "-", "--", "?", ":", "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?"}
)
LARGEST = 1e150  # so that sums and squares stay finite
_SIGNS = str.maketrans({**dict.fromkeys("−–—‐‑‒", "-"), "’": "'", "٫": ".", "٬": "'"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # The second grouping is the Indian one, 12,34,567.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:[{thousands} ]\d\d)+[{thousands} ]\d{{3}}"
    )
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d+)?)(?: ?%)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '%"), "comma": str.maketrans(",", ".", ". '%")}
_TYPED = re.compile(r"-?\d+\.\d+e(?:0|[+-]\d+)")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?: ?%)?")


def tidy(cell: str) -> str:
    """The cell without spaces around it, with ordinary digits, signs and spaces."""
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", _unraised(cell)).strip()


def _unraised(cell: str) -> str:
    # A footnote mark must not become a digit: 12¹ is not 121.
    return re.sub("[⁰¹²³⁴-⁹①-⑳]", "*", cell).translate(_SIGNS)


def is_missing(cell: str) -> bool:
    return tidy(cell).lower() in _MISSING


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def reads_two_ways(cell: str) -> bool:
    """True of 7.766 and 7,766, and of no number with another count of digits after its one mark."""
    return _TWO_WAYS.fullmatch(tidy(cell)) is not None


def number(cell: str, decimal: str) -> float | None:
    """The value with `decimal` as the decimal mark: NaN if it is missing, and None if it is no number."""
    text = tidy(cell)
    if _PATTERNS[decimal].fullmatch(text):
        value = float(text.translate(_TO_PYTHON[decimal])) / (100 if text.endswith("%") else 1)
    elif _TYPED.fullmatch(text):
        value = float(text)
    else:
        return math.nan if text.lower() in _MISSING else None
    return value if abs(value) < LARGEST else None


def decimal_evidence(cells: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a cell that is a number only with that mark."""
    found: dict[str, str] = {}
    point, comma = _PATTERNS["point"].fullmatch, _PATTERNS["comma"].fullmatch
    for cell in cells:
        if "," in cell or ("." in cell and ("point" not in found or cell[-4:-3] == ".")):
            text = tidy(cell)
            if bool(point(text)) != bool(comma(text)) and not text.endswith(("e0", ".", ",")):
                found.setdefault("point" if point(text) else "comma", cell)
    return found
