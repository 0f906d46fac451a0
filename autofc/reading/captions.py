"""What a title, a sheet's name or a file's name says: a period, a currency, and whose books."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from autofc.reading.ledgers.period_numbers import numbered_period
from autofc.reading.periods.labels import Label, any_label, month_index, valid_date

MOST_WORDS = 4  # A period is written in no more words and numbers than this.
MID_MONTH = range(2, 25)  # A date on one of these days may only say when a report was printed.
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
_GENERAL = re.compile(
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
    text: str  # A column of periods would have it like this.
    start: int
    stop: int

    @property
    def is_mid_month(self) -> bool:
        return self.label.kind == "date" and self.label.day in MID_MONTH


@lru_cache(maxsize=4096)
def periods_in(text: str) -> tuple[Dated, ...]:
    """The periods in some text, in its order. Where two readings overlap, the longer stands."""
    found, taken = list[Dated](), set[int]()
    for dated in sorted(_readings(text), key=lambda each: _fit(each, text), reverse=True):
        if taken.isdisjoint(letters := range(dated.start, dated.stop)):
            found.append(dated)
            taken.update(letters)
    return tuple(sorted(found, key=lambda each: each.start))


def _readings(text: str) -> Iterator[Dated]:
    words = list(_WORD.finditer(text))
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
    # Five digits are a code in a name, though Excel would take them for a date.
    if not (label := any_label(written)) or (len(written) == 5 and written.isdigit()):
        return None
    if label.kind == "slashed":
        orders = (label.day, label.part), (label.part, label.day)
        dates = filter(None, (valid_date(label.year, *order) for order in orders))
        label = min(dates, key=lambda date: date.day in MID_MONTH)
    if label.year and not 1950 < label.year < 2100:
        return None
    return label, written if label.kind in ("year", "quarter") else f"{label.year}-{label.part:02}"


def _fit(dated: Dated, text: str) -> tuple[int, bool, int]:
    starts_a_word = not text[: dated.start][-1:].isalnum()
    return len(_WORD.findall(text[dated.start : dated.stop])), starts_a_word, dated.label.year


def period_named(text: str) -> Dated | None:
    """The one period that a name stands for: the end of a range, or a month with a year apart."""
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
    """The code of the one currency that some text names, or else its one symbol, or nothing."""
    named = set(_CODE.findall(text)) & CURRENCIES or SYMBOLS.keys() & set(text)
    return named.pop() if len(named) == 1 else ""


def company_in(titles: Iterable[str]) -> str:
    """The one company that some titles name, as far as its legal form, such as 'Harbour Ltd'."""
    parts = (part for title in titles for part in re.split(r" [|–-] |: | for ", title))
    named = {found[0] for part in parts if (found := _COMPANY.match(part.strip()))}
    return named.pop() if len(named) == 1 else ""


def owner_in(text: str) -> str:
    """What is left of some text without its periods, its currency and words such as Ledger."""
    years = {each.label.year for each in periods_in(text) if each.label.kind != "year"} - {0}
    # Beside a whole period, a number like another year is a code.
    periods = (p for p in periods_in(text) if p.label.kind != "year" or years <= {p.label.year})
    for dated in reversed(list(periods)):
        text = f"{text[: dated.start]} {text[dated.stop :]}"
    text = _CODE.sub(lambda code: "" if code[1] in CURRENCIES else code[0], text.replace("_", " "))
    text = re.sub(r"\(\W*0*\W*\)", " ", _GENERAL.sub(" ", text.strip()))
    return re.sub(r"(\s+[-–.,:|/]+)*\s+", " ", text).strip(" -–.,:|/'")
