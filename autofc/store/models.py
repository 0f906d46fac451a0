"""A series' models to and from the JSON under `models` in its line of series.jsonl.

They are most of a result's size, and only workers use them. So workers write and parse this text,
and the main process just passes it on.
"""

from typing import Any, NamedTuple, SupportsBytes

import numpy as np
from pydantic_core import from_json, to_json

from autofc.models.arima.kernels.workspace import FACTORS, ORDER_COLUMNS, TREND_TERMS
from autofc.models.arima.table import ModelTable
from autofc.models.events import Event
from autofc.models.theta import Effects, Theta
from autofc.models.transforms import Transform
from autofc.periods import Calendar
from autofc.selection.ensemble import Ensemble

# The fields of `schema.ThetaRecord`. Importing it would add pydantic to each worker's start.
_THETA = ("smoothing", "drift", "sigma", "seasonal", "multiplicative", "effects")


class Models(NamedTuple):
    """Enough to forecast again from more data, without a search."""

    ensemble: Ensemble
    rank_one: ModelTable
    outliers: tuple[Event, ...]  # that were modelled
    chosen_at: int  # the last actual when they were


def models_text(models: Models, calendar: Calendar) -> bytes:
    ensemble = models.ensemble
    record = {
        "chosen_at": calendar.code(models.chosen_at),
        "members": _table_record(ensemble.table),
        "weights": ensemble.weights.tolist(),
        "theta": ensemble.theta and {name: getattr(ensemble.theta, name) for name in _THETA},
        "regressors": ensemble.regressors,
        "rank_one": _table_record(models.rank_one),
        "outliers": [(calendar.code(event.period), event.shape) for event in models.outliers],
    }
    return to_json(record, inf_nan_mode="null")


def _table_record(table: ModelTable) -> dict[str, Any]:
    width = table.orders[:, :FACTORS].sum(axis=1).max(initial=0)
    return {
        "powers": [transform.power for transform in table.transforms],
        "orders": table.orders.tolist(),
        "coefficients": table.coefficients[:, :width].tolist(),
        "regression": table.regression.tolist(),
        "sigmas": table.sigmas.tolist(),
    }


def parse_models(text: SupportsBytes, calendar: Calendar) -> Models:
    """The text must have passed `schema.ModelsRecord`, since the kernels trust its sizes."""
    record = from_json(bytes(text))
    width = TREND_TERMS + len(record["regressors"])
    ensemble = Ensemble(
        _table(record["members"], width),
        np.array(record["weights"], float),
        tuple(record["regressors"]),
        record["theta"] and _theta(record["theta"]),
    )
    outliers = tuple(Event(calendar.parse(code), shape) for code, shape in record["outliers"])
    return Models(
        ensemble, _table(record["rank_one"], width), outliers, calendar.parse(record["chosen_at"])
    )


def _table(record: dict[str, Any], width: int) -> ModelTable:
    return ModelTable(
        tuple(map(Transform, record["powers"])),
        np.array(record["orders"], np.int64).reshape(-1, ORDER_COLUMNS),
        np.array(record["coefficients"], float) if record["orders"] else np.empty((0, 0)),
        np.array(record["regression"], float).reshape(-1, width),
        np.array(record["sigmas"], float),
    )


def _theta(record: dict[str, Any]) -> Theta:
    smoothing, drift, sigma, seasonal, multiplicative, (power, sizes) = (
        record[name] for name in _THETA
    )
    effects = Effects(power, tuple(sizes))
    return Theta(smoothing, drift, sigma, tuple(seasonal), multiplicative, effects)
