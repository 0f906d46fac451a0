"""Convert a `StoredSeries` to and from its line of series.jsonl."""

from array import array
from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any, SupportsBytes

import numpy as np
from pydantic_core import from_json, to_json

from autofc.arrays import Floats
from autofc.models.candidates import Coefficient, Step
from autofc.notes import warning
from autofc.periods import Calendar
from autofc.selection.blend_report import BlendReport, Member
from autofc.selection.explanation import FIGURES, Explanation, RankedModel
from autofc.selection.forecast import Forecast
from autofc.series import Series
from autofc.store import schema
from autofc.store.migrations import migrated
from autofc.store.models import models_from_record
from autofc.store.series import Direct, Override, PastForecast, Rule, StoredSeries
from autofc.store.spool import SpooledStore

_RANKED_FIELDS = [name for name in schema.RankedRecord.model_fields if name != "figures"]


def series_line(series: StoredSeries, calendar: Calendar) -> bytes:
    """The series as a line of JSON, newline included. Empty for a series that failed."""
    if not (forecast := series.forecast):
        return b""
    code, explanation, direct = calendar.code, series.explanation, series.direct
    warnings = [note for note in series.notes if note.severity == "warning"]
    record: dict[str, Any] = {
        "name": _encodable(series.name),
        "start": code(series.history.start),
        "history": series.history.values.tolist(),
        "launch": None if series.history.launch is None else code(series.history.launch),
        "forecast": forecast.point.tolist(),
        "levels": forecast.levels,
        "lower": forecast.lower.tolist(),
        "upper": forecast.upper.tolist(),
        "model": explanation.model,
        "words": explanation.words,
        "unadjusted": None if series.unadjusted is None else series.unadjusted.tolist(),
        "statistical": None if series.statistical is None else series.statistical.tolist(),
        "overrides": [_dated_record(override, calendar) for override in series.overrides],
        "rules": [_dated_record(rule, calendar) for rule in series.rules],
        "formula": _encodable(series.formula),
        "parts": series.parts or {},
        "direct": direct and {"parts": direct.parts} | _values_record(direct.history, calendar),
        "group": series.group,
        "drivers": [
            {"name": _encodable(driver.name)} | _values_record(driver, calendar)
            for driver in series.drivers
        ],
        "best_per_family": [
            _ranked_record(model) for model in explanation.ranked if model.equation
        ],
        "blend": explanation.blend and _blend_record(explanation.blend),
        "warnings": [note.text for note in warnings],
        "warning_causes": [_encodable(note.cause) for note in warnings],
        "past_forecasts": [_dated_record(past, calendar) for past in series.past_forecasts],
        "unlikely_budgets": series.unlikely_budgets,
        "is_turned": series.is_turned,
    }
    models = b"null" if series.models is None else bytes(series.models)
    return b'%b,"models":%b}\n' % (to_json(record, inf_nan_mode="null")[:-1], models)


def _encodable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _dated_record(item: Override | Rule | PastForecast, calendar: Calendar) -> dict[str, Any]:
    return _with_periods(item._asdict(), calendar.code)


def _with_periods(fields: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """A copy of `fields` with `convert` applied to each field that is a period.

    `convert` turns a period's number into text such as 2025Q3, or the reverse.
    """
    periods = (key for key in ("period", "first", "last") if fields.get(key) is not None)
    return fields | {key: convert(fields[key]) for key in periods}


def _values_record(series: Series, calendar: Calendar) -> dict[str, Any]:
    return {"start": calendar.code(series.start), "values": series.values.tolist()}


def _ranked_record(model: RankedModel) -> dict[str, Any]:
    figures = dict(zip(FIGURES, model.figures, strict=True))
    return {name: getattr(model, name) for name in _RANKED_FIELDS} | {"figures": figures}


def _blend_record(blend: BlendReport) -> dict[str, Any]:
    record = {name: getattr(blend, name) for name in schema.BlendRecord.model_fields}
    return record | {"heaviest": [(member.label, member.place) for member in blend.heaviest]}


def parse_series(
    line: bytes, version: int, calendar: Calendar, spool: SpooledStore
) -> StoredSeries:
    """Parse a line of series.jsonl in format `version`. Raises ValueError if it is damaged."""
    record = schema.SeriesRecord.model_validate(migrated(from_json(line), version, calendar))
    period, limits = calendar.parse, (_array(record.lower), _array(record.upper))
    launch = None if record.launch is None else period(record.launch)
    blend = _blend(record, record.blend) if record.blend else None
    warnings = zip_longest(record.warnings, record.warning_causes, fillvalue="")
    return StoredSeries(
        history=Series(record.name, period(record.start), _array(record.history), launch=launch),
        notes=tuple(warning(text, cause=cause) for text, cause in warnings),
        forecast=Forecast(_array(record.forecast), tuple(record.levels), *limits, np.empty((0, 0))),
        explanation=Explanation(
            record.model, record.words, (*map(_ranked, record.best_per_family),), blend
        ),
        models=_models(record.models, calendar, spool) if record.models else None,
        unadjusted=None if record.unadjusted is None else _array(record.unadjusted),
        statistical=None if record.statistical is None else _array(record.statistical),
        overrides=tuple(Override(**fields) for fields in _dated(record.overrides, calendar)),
        rules=tuple(Rule(**fields) for fields in _dated(record.rules, calendar)),
        formula=record.formula,
        parts=record.parts or None,
        direct=_direct(record.name, record.direct, calendar) if record.direct else None,
        group=tuple(record.group),
        drivers=tuple(Series(d.name, period(d.start), _array(d.values)) for d in record.drivers),
        past_forecasts=tuple(map(_past_forecast, _dated(record.past_forecasts, calendar))),
        unlikely_budgets=tuple(record.unlikely_budgets),
        is_turned=record.is_turned,
    )


def _array(values: Any) -> Floats:
    return np.array(values, dtype=float)


def _dated(records: Iterable[schema.Record], calendar: Calendar) -> list[dict[str, Any]]:
    """Each record's fields, with its periods as numbers."""
    return [_with_periods(vars(record), calendar.parse) for record in records]


def _direct(name: str, record: schema.DirectRecord, calendar: Calendar) -> Direct:
    return Direct(record.parts, Series(name, calendar.parse(record.start), _array(record.values)))


def _past_forecast(fields: dict[str, Any]) -> PastForecast:
    return PastForecast(**{key: value for key, value in fields.items() if value is not None})


def _models(record: schema.ModelsRecord, calendar: Calendar, spool: SpooledStore) -> SupportsBytes:
    models_from_record(vars(record), calendar)  # Detect damage here, not later in a worker.
    return spool.put(to_json(vars(record)))


def _ranked(record: schema.RankedRecord) -> RankedModel:
    fields = {name: getattr(record, name) for name in _RANKED_FIELDS}
    fields["coefficients"] = tuple(
        Coefficient(n, x, np.nan if e is None else e) for n, x, e in record.coefficients
    )
    fields["trace"] = tuple(Step(*step) for step in record.trace)
    figures = _array([record.figures.get(name) for name in FIGURES])
    return RankedModel(**fields, figures=array("d", figures))


def _blend(series: schema.SeriesRecord, record: schema.BlendRecord) -> BlendReport:
    shares = tuple(record.families), tuple(record.transforms), tuple(record.differencing)
    heaviest = tuple(
        Member(label, np.nan, np.nan, np.nan, place) for label, place in record.heaviest
    )
    return BlendReport(
        series.model, series.words, *shares, heaviest, record.descriptions, record.parts
    )
