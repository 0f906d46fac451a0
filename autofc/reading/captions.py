"""Find the period, currency and entity named in a title, a sheet's name or a file's name."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from autofc.reading.ledgers.period_numbers import numbered_period
from autofc.reading.periods.labels import Label, any_label, month_index, valid_date

MOST_WORDS = 4  # the most words and numbers that one period's label can span
MOST_CHARACTERS = 300  # Only this much of a long text is searched for periods and entities.
MID_MONTH = range(2, 25)  # days of the month that suggest a print date, not a period end
_CODES = """
    AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP GHS HKD HUF IDR ILS INR ISK
    JPY KES KRW KWD LKR MAD MUR MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD
    THB TRY TWD UAH USD VND ZAR
"""
CURRENCIES = frozenset(_CODES.split())
SYMBOLS = {"£": "GBP", "€": "EUR", "$": "USD", "¥": "JPY"}
WHOLE_GROUP = re.compile(
    r"(.* )?(totals?|group|consol\w*|combined|summary|gesamt|konzern)( .*)?|all( .*)?",
    re.IGNORECASE,
)
_WORD = re.compile(r"\d+|[^\W\d_]+")
_CODE = re.compile(r"(?<![A-Za-z])[kmT]?([A-Z]{3})(?:k|m|bn)?(?![A-Za-z])")
_COMPANY = re.compile(
    r"[^\W_][^|:()]{0,60}?[ ,](Ltd|Limited|Inc|Corp|Corporation|Company|LLC|LLP|L\.?P|[Pp][Ll][Cc]"
    r"|Group|Holdings|GmbH|AG|S\.?A|B\.?V|N\.?V|Oyj?|AB|ASA|Pty)\b\.?(,? (Ltd|Inc|[Pp]lc)\b\.?)?"
)
_PRINTED = re.compile(r"print|generat|export|creat|\brun\b|\d:\d\d", re.IGNORECASE)
_GENERIC_WORDS = re.compile(
    r"\(\d+\)|[£€$¥]|\b(trial ?balances?|t ?b|g ?l|(general |nominal )?ledgers?|journals?|susa"
    r"|postings|transactions|p ?(&|and|n)? ?l|profit (and|&) loss|income statement|balance sheet"
    r"|bs|(management )?accounts|actuals?|budgets?|export(s|ed)?|reports?|data"
    r"|sheet ?\d*|tabelle ?\d*"
    r"|final|draft|revised|corrected|updated|restated|copy|backup|old|new|v ?\d+|version ?\d*"
    r"|as (at|of)|for( the)?|from|to|(month|period|quarter|year)(ly|s)?( end(ed|ing)?)?|ytd"
    r"|(amounts |figures )?in(?= *$)|currency|(entity|company)(?=:))(?!\w)",
    re.IGNORECASE,
)


class Dated(NamedTuple):
    """A period that some text names, and where in the text it stands."""

    label: Label
    text: str  # the period as it would be written in a table's column of periods
    start: int
    stop: int

    @property
    def is_mid_month(self) -> bool:
        return self.label.kind == "date" and self.label.day in MID_MONTH


@lru_cache(maxsize=4096)
def periods_in(text: str) -> tuple[Dated, ...]:
    """The periods named in `text`, in order. Of two matches that overlap, the longer is kept."""
    found, taken = list[Dated](), set[int]()
    ranked = sorted(_period_matches(text), key=lambda match: _match_rank(match, text), reverse=True)
    for dated in ranked:
        if taken.isdisjoint(letters := range(dated.start, dated.stop)):
            found.append(dated)
            taken.update(letters)
    return tuple(sorted(found, key=lambda each: each.start))


def _period_matches(text: str) -> Iterator[Dated]:
    words = list(_WORD.finditer(text[:MOST_CHARACTERS]))
    for at, first in enumerate(words):
        written = ""
        for word in words[at : at + MOST_WORDS]:
            written += "-" if written[-1:].isdigit() and word[0].isdigit() else " " * bool(written)
            written += word[0]
            if read := _period(re.sub(r"(?<=\d) (st|nd|rd|th)\b", "", written)):
                yield Dated(*read, first.start(), word.end())


@lru_cache(maxsize=4096)
def _period(written: str) -> tuple[Label, str] | None:
    if numbered := numbered_period(written):
        year, number = numbered
        return Label("month", year, number, fiscal=True), f"FY{year} P{number:02}"
    # In a title or file name, a five-digit number is a code, not an Excel serial date.
    if not (label := any_label(written)) or (len(written) == 5 and written.isdigit()):
        return None
    if label.kind == "slashed":
        orders = (label.day, label.part), (label.part, label.day)
        dates = filter(None, (valid_date(label.year, *order) for order in orders))
        label = min(dates, key=lambda date: date.day in MID_MONTH)
    if label.year and not 1950 < label.year < 2100:
        return None
    return label, written if label.kind in ("year", "quarter") else f"{label.year}-{label.part:02}"


def _match_rank(dated: Dated, text: str) -> tuple[int, bool, int]:
    starts_a_word = not text[: dated.start][-1:].isalnum()
    return len(_WORD.findall(text[dated.start : dated.stop])), starts_a_word, dated.label.year


def period_named(text: str) -> Dated | None:
    """The period that `text` names, or None.

    For a range of periods, this is the last one. A month and a year are read as one period even if
    other words come between them.
    """
    found = periods_in(text)
    whole = [each for each in found if each.label.year and each.label.kind != "year"]
    years = [each for each in found if each.label.kind == "year"]
    parts = [each for each in found if not each.label.year]
    if years and parts and not whole:
        return period_named(" ".join(text[p.start : p.stop] for p in (parts[-1], years[-1])))
    claims = (
        ((not each.is_mid_month, month_index(each.label)), each) for each in whole or years[-1:]
    )
    return max(claims, default=((), None))[1]


def period_titled(titles: Iterable[str]) -> Dated | None:
    """The latest period that the titles name, other than the day on which they were printed."""
    named = (period_named(title) for title in titles if not _PRINTED.search(title))
    closing = [each for each in named if each and not each.is_mid_month]
    return max(closing, key=lambda d: (d.label.kind != "year", month_index(d.label)), default=None)


def currency_in(text: str) -> str:
    """The only currency code in `text`, or else its only currency symbol; '' if none or several."""
    named = set(_CODE.findall(text)) & CURRENCIES or SYMBOLS.keys() & set(text)
    return named.pop() if len(named) == 1 else ""


def company_in(titles: Iterable[str]) -> str:
    """The company name in the titles, such as 'Harbour Ltd'; '' if there are none or several."""
    parts = (part for title in titles for part in re.split(r" [|–-] |: | for ", title))
    named = {found[0] for part in parts if (found := _COMPANY.match(part.strip()))}
    return named.pop() if len(named) == 1 else ""


def entity_in(text: str) -> str:
    """The entity's name: `text` with its periods, currency and words like Ledger removed."""
    text = text[:MOST_CHARACTERS]
    years = {each.label.year for each in periods_in(text) if each.label.kind != "year"} - {0}
    # If the text names a month or quarter, a number that looks like some other year is probably the
    # entity's code, so keep it: 2010 in '2010 Mar 2024', for example.
    periods = (p for p in periods_in(text) if p.label.kind != "year" or years <= {p.label.year})
    for dated in reversed(list(periods)):
        text = f"{text[: dated.start]} {text[dated.stop :]}"
    text = _CODE.sub(lambda code: "" if code[1] in CURRENCIES else code[0], text.replace("_", " "))
    text = re.sub(r"\(\W*0*\W*\)", " ", _GENERIC_WORDS.sub(" ", text.strip()))
    return re.sub(r"(\s+[-–.,:|/]+)*\s+", " ", text).strip(" -–.,:|/'")
