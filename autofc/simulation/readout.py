"""Build each line's `Outcome` from the simulation: its forecast, yearly figures and notes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from autofc.arrays import Floats
from autofc.books.graph import Derived, Graph
from autofc.errors import listing
from autofc.fitting.fits import Fits, LineFit, SearchReport
from autofc.formulas.expression import has_call, why_undefined
from autofc.notes import Note, failure, info, status_of, warning, worst_first
from autofc.periods import Calendar
from autofc.selection.explanation import Explanation
from autofc.simulation.outcome import Outcome
from autofc.simulation.override_notes import with_overrides
from autofc.simulation.simulation import Simulation
from autofc.simulation.years import year_values
from autofc.stats.sampling import real_paths
from autofc.store.series import Direct
from autofc.tabular import figure
from autofc.timeline import Timeline

# Warn if a formula is undefined on at least this share of the sample paths. A smaller share hardly
# moves the prediction intervals.
NOTABLE_SHARE = 0.01


def failures_of(graph: Graph, fits: Fits) -> dict[str, Outcome]:
    """The lines that have no forecast, or that depend on one that has none, with the reasons."""
    failed = {n: Outcome.of(f, graph.kinds[n]) for n, f in fits.lines.items() if not f.forecast}
    lacking = {name: [name] for name in failed}
    for block in graph.blocks:
        inputs = (line for name in block for line in graph.inputs[name])
        causes = list(dict.fromkeys(cause for line in inputs for cause in lacking.get(line, ())))
        derived = (name for name in block if name in graph.derived)
        empty = [name for name in derived if not len(graph.derived[name].history.values)]
        if (causes or empty) and block[0] not in lacking:
            for name in block:
                lacking[name] = causes or empty
                failed[name] = _failed_outcome(name, lacking[name], graph, fits)
    return failed


def _failed_outcome(name: str, causes: list[str], graph: Graph, fits: Fits) -> Outcome:
    derived = graph.derived.get(name)
    history = derived.history if derived else fits.lines[name].history
    outcome = Outcome(history, worst_first(history.notes), kind=graph.kinds[name])
    if derived:
        outcome = replace(outcome, parts=derived.parts, formula=derived.text)
    if status_of(history.notes) == "failed":
        return outcome
    what = "total" if derived and derived.parts else "forecast"
    named = listing(f"'{cause}'" for cause in causes)
    return outcome.noting(failure(f"No {what}, because {named} failed.", f"lacks:{named}"))


def outcome_of_line(simulation: Simulation, name: str, with_years: bool = True) -> Outcome:
    """Build a line's forecast, yearly figures and notes. The line must not be in `failures_of`."""
    graph, derived = simulation.graph, simulation.graph.derived.get(name)
    if derived:
        outcome = _derived_outcome(simulation, name, derived)
    else:
        outcome = _modelled_outcome(simulation, simulation.fits.lines[name])
    if outcome.forecast and (name in simulation.reached or name in simulation.applied):
        applied, plain = simulation.applied.get(name, []), simulation.statistical.future(name)
        outcome = with_overrides(outcome, applied, plain, simulation.timeline.calendar)
    if not (outcome.forecast and with_years):
        return outcome
    rolling = _rolling_years(simulation, name) if name in graph.year_formulas else None
    return replace(outcome, years=simulation.years(name), rolling_years=rolling)


def _derived_outcome(simulation: Simulation, name: str, derived: Derived) -> Outcome:
    graph = simulation.graph
    words = "Its forecast share, times its base" if derived.share else "Formula"
    words = f"Total of {len(derived.parts):,} series" if derived.parts else words
    outcome = Outcome(
        derived.history,
        worst_first(derived.history.notes),
        simulation.forecast(name),
        Explanation(words, words),
        formula=derived.text,
        parts=derived.parts,
        drivers=tuple(graph.assumptions[n] for n in graph.inputs[name] if n in graph.assumptions),
        kind=graph.kinds[name],
        basis="sum of its parts" if derived.parts else "by its formula",
    )
    if has_call(derived.expression, "ln"):
        outcome = outcome.noting(*_blank_path_notes(simulation.paths.future(name), derived))
    return outcome.noting(*_blank_notes(outcome, graph, simulation.timeline.calendar))


def _blank_path_notes(paths: Floats, derived: Derived) -> list[Note]:
    """A warning if a formula is undefined on many sample paths, as the log of a negative is."""
    if paths.ndim == 1:
        return []
    share = (np.isnan(real_paths(paths)) & ~np.isnan(paths[0])).mean(axis=0).max(initial=0)
    text = (
        f"Its limits leave out up to {share:.0%} of the sample paths, on which it "
        f"{why_undefined(derived.expression)}."
    )
    return [warning(text, cause="blank paths")] if share >= NOTABLE_SHARE else []


def _blank_notes(outcome: Outcome, graph: Graph, calendar: Calendar) -> list[Note]:
    assert outcome.forecast
    if not (blanks := np.flatnonzero(np.isnan(outcome.forecast.point)).tolist()):
        return []
    upstream = graph.upstream(outcome.name)
    cause = f"it {why_undefined(graph.derived[outcome.name].expression)}, or a line in it is blank"
    for name, assumption in reversed(graph.assumptions.items()):
        if name in upstream and assumption.last < outcome.periods[-1]:
            cause = f"'{name}' ends in {calendar.label(assumption.last)}"
    periods = listing(calendar.label(outcome.periods[at]) for at in blanks)
    return [warning(f"Its forecast is blank in {periods}, since {cause}.", cause=f"blank:{cause}")]


def _modelled_outcome(simulation: Simulation, fit: LineFit) -> Outcome:
    name, links = fit.name, simulation.graph.links.get(fit.name, ())
    outcome = Outcome.of(fit, simulation.graph.kinds[name])
    if not (links or name in simulation.reached):
        return outcome
    if not np.isfinite(point := simulation.points.future(name)).all():
        cause = f"that of {listing(link.source for link in links)}" if links else "a driver"
        reason = failure(f"No forecast, because {cause} is blank.")
        return replace(outcome, forecast=None).noting(reason)
    outcome = replace(outcome, forecast=simulation.forecast(name), unadjusted=outcome.as_modelled)
    if not (fit.response and links):
        return outcome
    usual = fit.response.assumed + fit.response.effect(simulation.statistical.driver_futures(name))
    named = listing(f"'{link.label}'" for link in links)
    return replace(
        outcome,
        unadjusted=None if np.allclose(point, usual, rtol=1e-12, atol=0) else usual,
        # Drop the best single model's forecast, which ignored the drivers' forecasts.
        fit=replace(fit, search=fit.search._replace(rank_one=None)),
    ).noting(info(f"It follows the forecast of {named}, and its limits allow for that."))


def _rolling_years(simulation: Simulation, name: str) -> tuple[float, float]:
    origin, season = simulation.timeline.origin, simulation.timeline.calendar.season
    around = range(origin + 1 - season, origin + 1 + season)
    last, following = year_values(simulation.graph, name, simulation.points.at, around, season)
    return float(last), float(following)


def balancing_notes(
    graph: Graph, outcomes: Mapping[str, Outcome], timeline: Timeline
) -> Iterator[tuple[str, Outcome]]:
    """Yield the name and outcome of each line that is a balancing figure, such as cash.

    The outcome gains a note, which says that the line is the balancing figure and how far it moves.
    """
    for name, line in graph.derived.items():
        if line.balances and (text := balancing_words(outcomes[name], line, timeline)):
            yield name, outcomes[name].noting(info(text))


def balancing_words(outcome: Outcome, line: Derived, timeline: Timeline) -> str:
    if not (outcome.forecast and np.isfinite(outcome.forecast.point).all() and outcome.periods):
        return ""
    text = f"'{outcome.name}' is the balancing line that keeps {line.balances} in balance."
    last, end = outcome.history.values[-1], outcome.forecast.point[-1]
    return (
        f"{text} It moves by {figure(end - last)}, from {figure(last)} to {figure(end)} in "
        f"{timeline.calendar.label(timeline.periods[-1])}."
    )


def with_direct(total: Outcome, parts: dict[str, int], direct: LineFit) -> Outcome:
    """Return `total` with the models that were fitted to its own history attached.

    `direct` is that fit, whose forecast was reconciled with those of the total's `parts`. The
    models are stored so that a later update can reuse them.
    """
    if not direct.forecast:
        text = f"Not reconciled, because the total itself has no forecast. {direct.notes[0].text}"
        return total.noting(warning(text))
    if direct.search.searched_afresh:
        total = replace(
            total, fit=LineFit(total.history, search=SearchReport(searched_afresh=True))
        )
        total = total.noting(info("The models used to reconcile this total were searched afresh."))
    is_whole = parts == total.parts and direct.history.last == total.history.last
    drivers = {d.name: d for d in (*total.drivers, *direct.drivers)}.values()
    return replace(
        total,
        models=direct.models,
        direct=Direct(parts, direct.history),
        drivers=tuple(drivers),
        unadjusted=direct.forecast.point if is_whole else None,
    )
