"""Bring a line of series.jsonl from an older format up to the present one."""

from typing import Any

from autofc.periods import Calendar

Line = dict[str, Any]


def migrated(line: Any, version: int, calendar: Calendar) -> Any:
    """Upgrade a parsed line to the current format. Raises ValueError if the line is damaged."""
    try:
        for step in _STEPS[version - 1 :]:
            line = step(line, calendar)
    except (LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"it is damaged ({error!r})") from None
    return line


def _from_format_1(line: Line, calendar: Calendar) -> Line:
    """Upgrade a line of series.jsonl from format 1 to format 2.

    Format 1 had a fixed key for each model family, and stored overrides and past forecasts as lists
    of values without field names.
    """
    new: Line = line | {
        "overrides": _named(line.get("overrides", []), "period value percent reason"),
        "best_per_family": line.get("leaders", []),
        "past_forecasts": _named(line.get("calls", []), "period forecast lower upper level"),
    }
    new["rules"] = [_rule(**override) for override in new["overrides"]]
    if line.get("parts") and line.get("models"):
        new["direct"] = {"parts": line["parts"], "start": line["start"], "values": line["history"]}
    if blend := line.get("blend"):
        new["blend"] = blend | {"descriptions": {"Theta": blend["theta"]} if blend["theta"] else {}}
    if models := line.get("models"):
        new["models"] = models | {
            "own": _ensemble(models),
            "rank_one": _linear_models(models["rank_one"], [1.0], models["regressors"]),
        }
    if joint := line.get("joint"):
        start = calendar.parse(line["start"])
        span = [calendar.parse(joint[end]) - start for end in ("anchor", "chosen_at")]
        new["models"]["group"] = joint | {"kind": "var", "name": line["name"], "span": span}
        new["group"] = list(joint["powers"])
    return new


def _named(rows: list[list[Any]], fields: str) -> list[Line]:
    return [dict(zip(fields.split(), row, strict=True)) for row in rows]


def _rule(period: str, value: float | None, percent: float | None, reason: str) -> Line:
    how, amount = ("percent", percent) if value is None else ("value", value)
    return {"first": period, "last": period, "how": how, "amount": amount, "reason": reason}


def _ensemble(models: Line) -> Line:
    """Convert format 1's weighted average of models into a format 2 ensemble.

    Format 1 kept one list of weights: those of the ARIMA models, then that of the Theta model.
    """
    weights, count = models["weights"], len(models["members"]["orders"])
    members, shares = [], []
    if count:
        shares.append(total := sum(weights[:count]))
        within = [weight / total for weight in weights[:count]]
        members.append(_linear_models(models["members"], within, models["regressors"]))
    if models["theta"]:
        shares.append(weights[count])
        members.append(_theta(models["theta"], models["regressors"]))
    return {"kind": "ensemble", "members": members, "weights": shares}


def _linear_models(table: Line, weights: list[float], regressors: list[str]) -> Line:
    return table | {"kind": "arima", "weights": weights, "regressors": regressors}


def _theta(record: Line, regressors: list[str]) -> Line:
    (power, sizes), theta = record["effects"], record | {"kind": "theta"}
    if not sizes:
        return theta
    effects = dict(zip(regressors, sizes, strict=True))
    return {"kind": "with_effects", "model": theta, "power": power, "effects": effects}


_STEPS = (_from_format_1,)
