"""The spellings of one date."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from epidelay._data.numbers import tidy

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|(?:mo|di|mi|do|fr|sa|so)(?:[a-z]*tag|ttwoch)?\.?,?) +"
)
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(?:z|[a-z]{3,4})? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(x?)(\d{4}|\d\d?)([-/._]) ?(\d\d?)\3 ?(\d{4}|\d\d?)\.?")
_WEEK = re.compile(r"(\d{4})[- ]?k?w(\d\d?)(?:-([1-7]))?")
_YEAR_MONTH = re.compile(r"((?:1[6-9]|20)\d\d)[-/m](\d\d)")
_LAST_YEAR_OF_THIS_CENTURY = 40
_EPOCH = datetime.date(1970, 1, 1).toordinal()
DAY = 86400.0


class Written(NamedTuple):
    """A date's three numbers as they stand. `order` is None if the spelling does not fix it."""

    numbers: tuple[int, int, int]
    order: str | None
    clock: float = 0.0  # seconds after midnight
    zone: float = 0.0  # seconds ahead of UTC

    def seconds(self, order: str) -> float | None:
        """Seconds from 1970 on the local clock, or None if there is no such day."""
        first, second, third = self.numbers
        order = self.order or order
        year, month, day = {"day-first": (third, second, first), "month-first": (third, first, second)}.get(
            order, self.numbers
        )
        if year < 100:
            year += 2000 if year <= _LAST_YEAR_OF_THIS_CENTURY else 1900
        try:
            date = _CALENDARS.get(order, datetime.date)(year, month, day)
        except (ValueError, OverflowError):
            return None
        return (date.toordinal() - _EPOCH) * DAY + self.clock


def _mmwr_day(year: int, week: int, day: int) -> datetime.date:
    """The CDC's weeks start on Sunday, and a week belongs to the year of its Wednesday."""
    fourth = datetime.date(year, 1, 4)
    sunday = fourth + datetime.timedelta(7 * (week - 1) - fourth.isoweekday() % 7)
    if (sunday + datetime.timedelta(3)).year != year:
        raise ValueError(f"{year} has no week {week}")
    return sunday + datetime.timedelta(day - 1)


_CALENDARS: dict[str, Callable[[int, int, int], datetime.date]] = {
    "week": datetime.date.fromisocalendar,
    "mmwr": _mmwr_day,
}


def is_date(cell: str) -> bool:
    return written_date(cell) is not None


def written_date(cell: str) -> Written | None:
    """What a cell says, if it has the shape of a date. The day need not exist."""
    text = tidy(cell).lower()
    if not 5 <= len(text) <= 60 or text.isdigit():
        return None
    clock = _CLOCK.search(text) if ":" in text else None
    day = _day(text[: clock.start()] if clock else text)
    if day is None or clock is None:
        return day
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    if hour > 24 or int(minutes) > 59:
        return None
    zone = (int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60) * (-1 if sign == "-" else 1)
    return Written(*day[:2], hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0), zone)


@functools.lru_cache(maxsize=4096)
def _day(text: str) -> Written | None:
    if not text.isascii():
        text = re.sub(" ?[年月년월] ?", "-", text).rstrip("日일")
        text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    text = _WEEKDAY.sub("", text)
    if found := _THREE_NUMBERS.fullmatch(text):
        prefix, first, mark, second, third = found.groups()
        # No country writes the month first with points; R does, in column names that it starts with X.
        dotted = "day-first" if mark == "." and len(third) == 4 and not prefix else None
        order = "year-first" if len(first) == 4 else dotted
        valid = len(first) == 4 or len(third) > 1
        return Written((int(first), int(second), int(third)), order) if valid else None
    if found := _WEEK.fullmatch(text):
        return Written((int(found[1]), int(found[2]), int(found[3] or 1)), "week")
    if found := _YEAR_MONTH.fullmatch(text):
        return Written((int(found[1]), int(found[2]), 1), "month")
    return _with_month_name(text)


def _with_month_name(text: str) -> Written | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b", " ", text)
    words, digits = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    month = month_number(words[0]) if len(words) == 1 else None
    if month is None or any(len(number) > 4 for number in digits):
        return None
    if len(digits) == 1 and len(digits[0]) == 4:
        return Written((int(digits[0]), month, 1), "year-first")
    if len(digits) != 2:
        return None
    year, day = digits if len(digits[0]) == 4 else digits[::-1]
    return Written((int(year), month, int(day)), "year-first") if len(year) in (2, 4) else None


def month_number(word: str) -> int | None:
    """The month that a name or an abbreviation stands for."""
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None
