"""The choices that settle what a file leaves open."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from epidelay._errors import DataError, suggestion

Where = Mapping[str, object] | Sequence[str] | str
DATE_FORMS = ("day-first", "month-first", "year-first", "serial")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True)
class Options:
    where: tuple[tuple[str, str], ...] = ()
    columns: tuple[str, ...] = ()
    time: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    sum_rows: bool = False

    def __post_init__(self) -> None:
        for flag, value, known in (
            ("dates", self.dates, DATE_FORMS),
            ("decimal", self.decimal, DECIMAL_MARKS),
        ):
            if value is not None and value not in known:
                raise DataError(f"--{flag} {value}: choose from {', '.join(known)}.")


def conditions(where: Where | None) -> tuple[tuple[str, str], ...]:
    """(column, value) pairs from `COL=VALUE` texts, or from a mapping whose values may be lists."""
    if isinstance(where, Mapping):
        return tuple(
            (str(name), str(value))
            for name, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    pairs = []
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, value = str(text).partition("=")
        if not equals:
            raise DataError(f"--where {text}: write COL=VALUE, as in --where country=Italy.")
        pairs.append((name, value))
    return tuple(pairs)


def folded(text: str) -> str:
    """Text without the differences of case, spacing and Unicode form that people do not mean."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def position_of(name: str, names: Sequence[str], flag: str) -> int:
    """Where the column `name` stands: spelled exactly, or else the only one that folds to the same text."""
    if name in names:
        return names.index(name)
    matches = [index for index, other in enumerate(names) if folded(other) == folded(name)]
    if len(matches) != 1:
        raise DataError(f"{flag}: the table has no column '{name}'. {suggestion(name, names)}")
    return matches[0]


def listed(texts: Iterable[object], most: int = 4) -> str:
    items = list(map(str, texts))
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
