"""Reads pandas objects, and Parquet files through pandas."""

import datetime as dt
import io
import json
import numbers
from collections.abc import Iterator
from typing import Any

from autofc.errors import InputError
from autofc.reading.formats.archives import check_unpacked_size, translate_parser_errors
from autofc.reading.grid import Cell, FiscalDate, Grid, check_cell_limit
from autofc.reading.periods.labels import any_label
from autofc.reading.settings import ReadSettings


def parquet_grids(name: str, content: bytes, settings: ReadSettings) -> Iterator[Grid]:
    import pandas as pd

    try:
        from pyarrow import array, parquet
    except ImportError:
        raise InputError(f"Reading {name} needs pyarrow. Run: pip install pyarrow") from None
    # Converting an empty array of periods makes pandas register the period type with pyarrow.
    # Otherwise periods would be read as integers. pd.read_parquet also registers the type, but its
    # threads can abort the process at exit.
    array(pd.array([], dtype="period[Q]"))
    with translate_parser_errors(name):
        file = parquet.ParquetFile(io.BytesIO(content))
        described = file.metadata
        check_cell_limit(described.num_rows * described.num_columns, name)
        groups = map(described.row_group, range(described.num_row_groups))
        check_unpacked_size(sum(group.total_byte_size for group in groups), name)
        data = _as_frame(file.read())
    yield frame_grid(data, name)


def _as_frame(table: Any) -> Any:
    """Convert a pyarrow table to a DataFrame.

    pyarrow cannot restore column labels that are pandas Periods, so they are rebuilt here.
    """
    import pandas as pd

    about = table.schema.pandas_metadata or {}
    kinds = [str(level["numpy_type"]) for level in about.get("column_indexes", ())]
    if not any(kind.startswith("period") for kind in kinds):
        return table.to_pandas()
    plain = json.dumps(about | {"column_indexes": []})
    data = table.replace_schema_metadata({"pandas": plain}).to_pandas()
    if len(kinds) == 1:
        data.columns = pd.PeriodIndex(data.columns, dtype=kinds[0])
    return data


def frame_grid(data: Any, name: str = "the data") -> Grid:
    """Convert a Series or DataFrame to a grid of cells.

    The index becomes the first columns, unless it only numbers the rows.
    """
    import pandas as pd

    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected a pandas Series or DataFrame, not {type(data).__name__}.")
    index = data.index
    numbered = index.nlevels == 1 and index.name is None and index.dtype.kind == "i"
    bounds = (index.min(), index.max()) if numbered and len(index) else ()
    has_periods = bool(bounds) and all(any_label(float(bound)) for bound in bounds)
    levels = range(0 if numbered and not has_periods else index.nlevels)
    cells = [[_heading(index.names[level]), *_index_cells(index, level)] for level in levels]
    for at, heading in enumerate(data.columns):
        cells.append([_heading(heading, _freq(data.columns)), *_cells(data.iloc[:, at])])
    return Grid(name, None, list(zip(*cells, strict=True)))


def _freq(index: Any) -> Any:
    return getattr(index, "freq", None)


def _heading(heading: Any, freq: Any = None) -> Cell:
    return " / ".join(map(str, heading)) if isinstance(heading, tuple) else _cell(heading, freq)


def _index_cells(index: Any, level: int) -> list[Cell]:
    distinct = index.levels[level] if hasattr(index, "levels") else index
    return _cells(index.get_level_values(level), _freq(distinct))


def _cells(values: Any, freq: Any = None) -> list[Cell]:
    import pandas as pd

    if values.dtype.kind == "f" and not isinstance(values.dtype, pd.api.extensions.ExtensionDtype):
        return [None if value != value else value for value in values.tolist()]
    codes, distinct = pd.factorize(values)
    cells = [*(_cell(value, freq) for value in distinct), None]
    return [cells[code] for code in codes.tolist()]


def _cell(value: Any, freq: Any) -> Cell:
    if hasattr(value, "end_time"):  # a pandas Period
        return _date(value.asfreq("D", "end"), value.freq)
    if isinstance(value, dt.date):
        # pandas' missing date, NaT, is also a `dt.date`. It is the only one not equal to itself.
        return _date(value, freq) if value == value else None
    if isinstance(value, numbers.Number) and not isinstance(value, bool | complex):
        return float(value)  # type: ignore[arg-type]
    return None if value is None else str(value).strip() or None


def _date(day: Any, freq: Any) -> dt.date:
    """`day` as a plain date, or as a `FiscalDate` if `freq` names a fiscal year end.

    Quarter-start frequencies such as QS-OCT are not taken to imply a fiscal year, because pandas
    also infers them for ordinary calendar quarters.
    """
    from pandas import offsets

    year_end = 12
    if isinstance(freq, offsets.QuarterEnd | offsets.BQuarterEnd):
        year_end = freq.startingMonth  # despite its name, the month that closes the year
    elif isinstance(freq, offsets.YearEnd | offsets.BYearEnd):
        year_end = freq.month
    if year_end == 12:
        return dt.date(day.year, day.month, day.day)
    date = FiscalDate(day.year, day.month, day.day)
    date.fiscal_year_end = year_end
    return date
