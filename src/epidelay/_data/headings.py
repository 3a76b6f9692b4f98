"""What the words in a table's headings and margins tell."""

import re

from epidelay._data.options import folded

_DATE = re.compile(r"(?<!vali)(?<!candi)date|datum|fecha|^data$|^dato$|^dt$|timestamp|дата|日期|日付|날짜")
_UNITS = {
    "time": "t|time|times|zeit|temps|tiempo|tempo",
    "hour": "hour|hours",
    "day": "day|days|tag|tage|jour|dia|día|giorno|dag",
    "week": "week|weeks|wk|epiweek|woche|kw|semaine|semana|settimana",
    "month": "month|months|monat|mois|mes|mese",
    "year": "year|years|jahr|année|año|anno|ano",
}
_CALENDAR = "(?:epi |iso |mmwr ?)?"
_QUALIFIER = r"(?:[ _.]*[(\[].*|[ _.](?:no|nr|number|index|in|since|from|after|of|days|weeks|years)\b.*)?"
_TOTAL = re.compile(
    r"\b(?:(?:sub)?totals?|totale|totaal|sum|summe|gesamt|insgesamt|mean|average)\b|合计|合計|итого"
)
_COUNT = re.compile(r"case|death|count|confirm|admi|fälle|erkrank|casos|casi|\bcas\b")
_CUMULATIVE = re.compile(r"cumul|kumul|acumul|(?:^|[ _.])cum(?:[ _.]|$)|^total[ _]")


def names_date(heading: str) -> bool:
    return _DATE.search(folded(heading)) is not None


def time_unit(heading: str) -> str | None:
    """`day` for headings such as "Day" or "days since onset", and likewise `time`, `week` and so on."""
    text = folded(heading).replace("_", " ")
    units = (
        unit for unit, words in _UNITS.items() if re.fullmatch(f"{_CALENDAR}(?:{words}){_QUALIFIER}", text)
    )
    return next(units, None)


def span_named(heading: str) -> str | None:
    """The unit that plain times count in: `week` for "Week" or "time (weeks)", and None for "t"."""
    unit = time_unit(heading)
    if unit != "time":
        return unit
    units = set(map(time_unit, re.findall(r"[^\W\d_]+", heading))) - {None, "time"}
    return units.pop() if len(units) == 1 else None


def names_time(heading: str) -> bool:
    return names_date(heading) or time_unit(heading) is not None


def names_week(heading: str) -> bool:
    text = folded(heading)
    return re.search("week|woche|semaine|semana|settimana", text) is not None or time_unit(text) == "week"


def names_month(heading: str) -> bool:
    return re.search("month|monat", folded(heading)) is not None or time_unit(heading) == "month"


def names_group(heading: str) -> bool:
    return (
        re.search(r"countr|region|provinc|county|district|location|land\b|^state|^age|^sex", folded(heading))
        is not None
    )


def names_total(cell: str) -> bool:
    return _TOTAL.search(folded(cell)) is not None


def names_whole(label: str) -> bool:
    """The label of a series that already takes in the others."""
    return names_total(label) or folded(label) in ("all", "all ages", "world")


def names_count(heading: str) -> bool:
    return _COUNT.search(folded(heading)) is not None


def names_cumulative(heading: str) -> bool:
    text = folded(heading)
    return _CUMULATIVE.search(text) is not None and not re.search(r"\d.?day", text)
