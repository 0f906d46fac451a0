"""Deaths and exposures by age and year: long tables, age × year blocks, and HMD text files."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from autofc import limits
from autofc.errors import InputError, listing, suggestion
from autofc.reading.assemble import read_grid
from autofc.reading.formats import checksum_of, load_sheet, read_bytes
from autofc.reading.formats.text import decode
from autofc.reading.grid import Cell, cell_text
from autofc.reading.numbers import is_missing_marker, parse_number
from autofc.reading.periods.labels import YEARS, whole_number
from autofc.reading.records import read_records
from autofc.reading.settings import ReadSettings
from autofc.reading.tabulation import series_of

Counts = dict[tuple[int, int], float]  # by (first age of the age group, year)
HEADINGS = ("year", "age", "deaths", "exposure", "population")
OLDEST = 130
_ALIASES = {"exposures": "exposure", "death": "deaths", "sex": "population", "gender": "population"}
_ALIASES |= {"rates": "rate", "mx": "rate"}
_TITLE = re.compile(
    r"(?P<country>.+?),\s*(?P<what>[^,(]+)\((?P<basis>period|cohort)", re.IGNORECASE
)
_TABLES = {"death rate": "rates", "death": "deaths", "exposure": "exposures"}


class PopulationCounts(NamedTuple):
    """Deaths or exposures for each population in a file."""

    by_population: dict[str, Counts]  # A file's only population may have the name ''.
    checksums: dict[str, str]
    country: str = ""  # Only a Human Mortality Database file names its country.

    def of(self, population: str | None, file: Path) -> dict[str, Counts]:
        """The counts of the named population, or of all if it is None, keyed by name."""
        if population is None:
            return self.by_population
        for name, counts in self.by_population.items():
            if name.casefold() == population.casefold():
                return {name: counts}
        known = listing(filter(None, self.by_population)) or "no such column"
        hint = suggestion(population, self.by_population) or f" It has {known}."
        raise InputError(f"{file.name} has no population '{population}'.{hint}")


def read_long(path: Path, sheet: str | None) -> tuple[PopulationCounts, PopulationCounts]:
    """Read deaths and exposures from a table with a row per age and year.

    The table may give death rates in place of deaths.
    """
    needed = [("year", "age", given, "exposure") for given in ("deaths", "rate")]
    numeric = ("year", "age", "deaths", "exposure", "rate")
    records = read_records(path, sheet, (*HEADINGS, "rate"), needed, numeric, _ALIASES)
    given = "rate" if records.rows and "deaths" not in records.rows[0][1] else "deaths"
    deaths, exposures = (PopulationCounts({}, records.checksums) for _ in range(2))
    for place, cells in records.rows:
        for key, table in ((given, deaths), ("exposure", exposures)):
            counts = table.by_population.setdefault(cell_text(cells.get("population")), {})
            _add_count(counts, cells["age"], cells["year"], cells[key], place)
    return deaths if given == "deaths" else deaths_from(deaths, exposures), exposures


def deaths_from(rates: PopulationCounts, exposures: PopulationCounts) -> PopulationCounts:
    """Deaths, as central death rates times exposures."""
    by_folded = {name.casefold(): counts for name, counts in exposures.by_population.items()}
    deaths = {
        name: {
            cell: rate * by_folded.get(name.casefold(), {}).get(cell, math.nan)
            for cell, rate in counts.items()
        }
        for name, counts in rates.by_population.items()
    }
    return rates._replace(by_population=deaths)


def read_single(path: Path, sheet: str | None, key: str) -> PopulationCounts:
    """Read the deaths, rates or exposures (`key`) from HMD text or a block of ages by years."""
    if path.suffix.lower() == ".txt":
        content = read_bytes(path, limits.FILE_BYTES)
        text = decode(content, path.name)[0]
        country = _country_in_title(text.lstrip()[:300].partition("\n")[0], path.name, key)
        if tables := _hmd_tables(text, path.name):
            return PopulationCounts(tables, checksum_of(path, content), country)
    grids, checksums = load_sheet(path, sheet)
    table, counts = read_grid(next(grids), ReadSettings()), Counts()
    if table.calendar.season != 1:
        raise InputError(
            f"{path.name} is {table.calendar.frequency}. Mortality needs ages by years."
        )
    for read in series_of(table.facts, table.calendar):
        read.require_numbers()
        for year, value in enumerate(read.series.values.tolist(), start=read.series.start):
            count = None if math.isnan(value) else value
            _add_count(counts, read.series.name, float(year), count, str(read.place))
    return PopulationCounts({"": counts}, checksums)


def _country_in_title(title: str, file: str, key: str) -> str:
    """The country in an HMD file's title.

    Raises InputError if the title shows a cohort table, or a table of something other than `key`.
    """
    if not (match := _TITLE.match(title)):
        return ""
    what = match["what"].strip()
    belongs = next((kind for word, kind in _TABLES.items() if what.lower().startswith(word)), None)
    if belongs and belongs != key:
        raise InputError(
            f"{file} holds {what.lower()}, but is given as `{key}`. Give it as `{belongs}`."
        )
    if match["basis"].lower() != "period" or not belongs:
        raise InputError(
            f"{file} holds {what.lower()} by {match['basis']}. Download the period table of {key}."
        )
    return match["country"].strip()


def _hmd_tables(text: str, file: str) -> dict[str, Counts]:
    """Counts by population from Human Mortality Database text; empty for other text.

    Its columns are Year, Age, Female, Male and Total.
    """
    lines = enumerate(map(str.split, text.splitlines()), start=1)
    names = next((fields[2:] for _, fields in lines if fields[:2] == ["Year", "Age"]), [])
    tables: dict[str, Counts] = {name: {} for name in names}
    for number, fields in lines:
        # A year in which the territory changed comes twice, as 1959- (before) and 1959+ (after).
        if not fields or fields[0].endswith("-"):
            continue
        place, expected = f"{file}, line {number}", 2 + len(names)
        if len(fields) != expected:
            raise InputError(
                f"{place} has {len(fields)} fields, not {expected}. Download it again."
            )
        for name, value in zip(names, fields[2:], strict=True):
            _add_count(tables[name], fields[1], fields[0].rstrip("+"), value, place)
    return tables


def _add_count(counts: Counts, age: Cell, year: Cell, value: Cell, place: str) -> None:
    first_age, when = _first_age(cell_text(age)), whole_number(year)
    if first_age is None or when is None or when not in YEARS:
        raise InputError(
            f"{place}: '{cell_text(age)}' and '{cell_text(year)}' are not an age and a year. "
            "Write 65, 65-69 or 85+, and 2019."
        )
    number = math.nan if value is None or is_missing_marker(value) else parse_number(value, "point")
    if number is None or number < 0:
        raise InputError(f"{place}: '{cell_text(value)}' is not a count. Correct it, or clear it.")
    if (first_age, when) in counts:
        raise InputError(
            f"{place} repeats age {first_age} in {when}. Remove it, or add a `population` column."
        )
    counts[first_age, when] = number


def _first_age(text: str) -> int | None:
    if re.fullmatch(r"(<|under) ?\d+", text, re.IGNORECASE):
        return 0
    match = re.fullmatch(
        r"(?:age )?([0-9]{1,3}) ?(?:\+|(?:[-–]|to) ?\d{1,3}|and over)?", text, re.IGNORECASE
    )
    return int(match[1]) if match and int(match[1]) <= OLDEST else None
