"""A series' result to and from its line of series.jsonl."""

from array import array
from typing import Any, SupportsBytes

import numpy as np
from pydantic_core import to_json

from autofc.arrays import Floats
from autofc.models.fitted import Coefficient, Step
from autofc.models.transforms import Transform
from autofc.notes import warning
from autofc.periods import Calendar
from autofc.results.series_result import Override, SeriesResult
from autofc.selection.blend_report import BlendReport, Member
from autofc.selection.forecast import Forecast
from autofc.selection.reports import FIGURES, RankedModel
from autofc.series import Series
from autofc.store import schema
from autofc.store.series import Call, Joint
from autofc.store.spool import Shelf

_PLAIN = [name for name in schema.LeaderRecord.model_fields if name != "figures"]


def series_line(result: SeriesResult) -> bytes:
    """Nothing for a series that failed."""
    if not (forecast := result.forecast):
        return b""
    code, blend = result.calendar.code, result.blend
    record: dict[str, Any] = {
        "name": result.name.encode(errors="replace").decode(),
        "start": code(result.history.start),
        "history": result.history.values.tolist(),
        "forecast": forecast.point.tolist(),
        "levels": forecast.levels,
        "lower": forecast.lower.tolist(),
        "upper": forecast.upper.tolist(),
        "model": result.model,
        "words": result.words,
        "unadjusted": None if result.unadjusted is None else result.unadjusted.tolist(),
        "statistical": None if result.statistical is None else result.statistical.tolist(),
        "overrides": [(code(o.period), *o[1:]) for o in result.overrides],
        "parts": result.parts or {},
        "leaders": [_leader_record(model) for model in result.ranked if model.equation],
        "warnings": [note.text for note in result.notes if note.severity == "warning"],
        "calls": [(code(call.period), *call[1:]) for call in result.calls],
    }
    if joint := result.joint:
        record["joint"] = {
            "label": joint.label,
            "powers": {name: transform.power for name, transform in joint.members.items()},
            **{name: code(getattr(joint, name)) for name in ("anchor", "chosen_at")},
            **{
                name: getattr(joint, name).tolist()
                for name in ("deterministic", "lags", "covariance")
            },
        }
    if blend:
        record["blend"] = {name: getattr(blend, name) for name in schema.BlendRecord.model_fields}
        record["blend"]["heaviest"] = [(member.label, member.place) for member in blend.heaviest]
    models = b"null" if result.models is None else bytes(result.models)
    return b'%b,"models":%b}\n' % (to_json(record, inf_nan_mode="null")[:-1], models)


def _leader_record(model: RankedModel) -> dict[str, Any]:
    figures = dict(zip(FIGURES, model.figures, strict=True))
    return {name: getattr(model, name) for name in _PLAIN} | {"figures": figures}


def parse_series(line: bytes, calendar: Calendar, shelf: Shelf) -> SeriesResult:
    """As much of the result as was kept. Raises ValueError if the line is damaged."""
    record = schema.SeriesRecord.model_validate_json(line)
    period, point = calendar.parse, _array(record.forecast)
    limits = _array(record.lower), _array(record.upper)
    return SeriesResult(
        history=Series(record.name, period(record.start), _array(record.history)),
        calendar=calendar,
        kind="flow",
        notes=tuple(map(warning, record.warnings)),
        forecast=Forecast(point, tuple(record.levels), *limits, np.empty((0, 0))),
        model=record.model,
        words=record.words,
        unadjusted=None if record.unadjusted is None else _array(record.unadjusted),
        statistical=None if record.statistical is None else _array(record.statistical),
        overrides=tuple(Override(period(own[0]), *own[1:]) for own in record.overrides),
        parts=record.parts or None,
        models=_models(record.models, calendar, shelf) if record.models else None,
        joint=_joint(record.joint, calendar) if record.joint else None,
        ranked=tuple(map(_leader, record.leaders)),
        blend=_blend(record, record.blend) if record.blend else None,
        calls=tuple(Call(period(call[0]), *call[1:]) for call in record.calls),
    )


def _array(values: Any) -> Floats:
    return np.array(values, dtype=float)


def _models(record: schema.ModelsRecord, calendar: Calendar, shelf: Shelf) -> SupportsBytes:
    for code in (record.chosen_at, *(code for code, _ in record.outliers)):
        calendar.parse(code)  # so that damage shows now, and not in a worker
    return shelf.put(record.model_dump_json().encode())


def _joint(record: schema.JointRecord, calendar: Calendar) -> Joint:
    size = len(record.powers)
    members = {name: Transform(power) for name, power in record.powers.items()}
    arrays = (
        _array(record.deterministic).reshape(size, -1),
        _array(record.lags).reshape(-1, size, size),
        _array(record.covariance).reshape(size, size),
    )
    return Joint(
        record.label,
        members,
        calendar.parse(record.anchor),
        calendar.parse(record.chosen_at),
        *arrays,
    )


def _leader(record: schema.LeaderRecord) -> RankedModel:
    fields = {name: getattr(record, name) for name in _PLAIN}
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
    return BlendReport(series.model, series.words, *shares, heaviest, record.theta)
