"""Convert a series' models to and from the JSON under `models` in its line of series.jsonl.

Models make up most of a result's size, and only workers use them. Workers therefore write and parse
this text, and the main process just passes it on.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

import autofc.models.intermittent
import autofc.models.var.member
import autofc.selection.ensemble
import autofc.selection.families  # noqa: F401  These imports register every kind of model.
from autofc.models.base import FittedModel, model_from_record
from autofc.models.events import Event
from autofc.models.treatment.shape import HistoryShape
from autofc.models.treatment.treated import Treated
from autofc.notes import Note, info, warning
from autofc.periods import Calendar


class SeriesModels(NamedTuple):
    """The fitted models needed to forecast a series again from more data, without a new search."""

    # The model of this series alone, as opposed to `group`: a weighted average of models, or the
    # single best one. It is stored under the key `own`.
    individual: FittedModel
    rank_one: FittedModel
    chosen_at: int  # the last actual period when the models were chosen
    outliers: tuple[Event, ...] = ()  # the outliers that the models adjust for
    group: FittedModel | None = None
    # Notes from the model search. They describe the history as it stood at the time.
    notes: tuple[Note, ...] = ()

    @property
    def used(self) -> FittedModel:
        """The model whose forecast is reported."""
        return self.group or self.individual


def models_json(models: SeriesModels, calendar: Calendar) -> bytes:
    record = {
        "chosen_at": calendar.code(models.chosen_at),
        "own": models.individual.record(),
        "rank_one": models.rank_one.record(),
        "group": models.group and models.group.record(),
        "outliers": [(calendar.code(event.period), event.shape) for event in models.outliers],
        "notes": [(*note, note.cause) for note in models.notes],
    }
    return to_json(record, inf_nan_mode="null")


def mirrored(stored: bytes) -> bytes:
    """Convert a series' stored models into models of the same series with its sign reversed."""
    record = from_json(stored)
    for key in ("own", "rank_one"):
        model = model_from_record(record[key])
        model = model if isinstance(model, Treated) else Treated(model, HistoryShape(), False, 1.0)
        record[key] = replace(model, shape=model.shape._replace(sign=-model.shape.sign)).record()
    return to_json(record, inf_nan_mode="null")


def models_from_record(record: dict[str, Any], calendar: Calendar) -> SeriesModels:
    """Rebuild the models from parsed `models_json` output. Raises ValueError if it is damaged."""
    return SeriesModels(
        model_from_record(record["own"]),
        model_from_record(record["rank_one"]),
        calendar.parse(record["chosen_at"]),
        tuple(Event(calendar.parse(code), shape) for code, shape in record["outliers"]),
        model_from_record(record["group"]) if record["group"] else None,
        tuple(
            warning(text, urgency, cause) if severity == "warning" else info(text)
            for severity, text, urgency, cause in record.get("notes", ())
        ),
    )
