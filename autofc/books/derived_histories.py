"""Build the actuals of lines that are totals or formulas.

They are taken from the input file where it has them, and are otherwise calculated.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from autofc.arrays import Flags, Floats
from autofc.books.circles import iterate, require_settling
from autofc.books.draft import LINES, Draft, cached_until_changed
from autofc.books.graph import Derived, Graph, base_of
from autofc.config.series_list import Names
from autofc.errors import counted, listing
from autofc.formulas.expression import evaluate, references, why_undefined
from autofc.formulas.rounding import PRECISION, rounding_units, slack
from autofc.notes import Note, failure, info, status_of, warning
from autofc.periods import Calendar
from autofc.series import Series
from autofc.tabular import figure

# A ratio of one line to another is shown as a multiple, not a percentage, if its mean absolute
# value reaches this (5.0 is 500%).
LARGEST_PERCENTAGE = 5.0
GAP_URGENCY = 30.0
# If an inferred formula matches the file in this many latest periods, any older mismatches get only
# a note, and no warning.
RECENT_PERIODS = 4
# If a formula that is not a plain sum, such as a ratio, misses the file's last figure by more than
# this share, the line always gets a warning.
LARGE_GAP_SHARE = 0.1


class Booked(NamedTuple):
    """The file's own figures for a line that is worked out from others."""

    series: Series
    # The number of rounded figures behind each value, such as 3 for a quarter summed from months.
    roundings: int = 1


def room_for_rounding(
    derived: Derived, booked: Booked, histories: Mapping[str, Series], periods: range
) -> Floats:
    """The largest gap between the file's row and its formula that rounding explains, by period."""
    # Count the formula both as written and with its subtotals expanded, because the file rounds the
    # subtotals as well as their components.
    both = {derived.expression, derived.arithmetic}
    forms = [form for form in both if all(name in histories for name, _ in references(form))]
    names = list({name: None for form in forms for name, _ in references(form)})
    row_unit, *others = rounding_units(
        [booked.series.values, *(histories[n].values for n in names)]
    )
    units = dict(zip(names, others, strict=True))
    room = row_unit / 2 + PRECISION * np.abs(np.nan_to_num(booked.series.at(periods)))
    for form in forms:
        room += slack(form, lambda name, at: histories[name].at(at), units.__getitem__, periods)
    return booked.roundings * room


class Gap(NamedTuple):
    """The difference in each period between the file's figure for a line and its formula."""

    periods: range
    sizes: Floats  # the file's figure less the formula's; NaN where the two cannot be compared
    room: Floats
    figures: Floats  # the file's own

    @property
    def breaks(self) -> Flags:
        return np.abs(self.sizes) > self.room

    def note(self, derived: Derived, others: Iterable[Series], calendar: Calendar) -> Note:
        breaks = self.breaks
        at = int(np.where(breaks, np.abs(self.sizes), 0).argmax())
        compared = counted(int(np.count_nonzero(~np.isnan(self.sizes))), calendar.noun)
        size = f"{figure(abs(self.sizes[at]))} {'more' if self.sizes[at] > 0 else 'less'}"
        text = (
            f"It does not tie to the file's row in {breaks.sum()} of {compared}. The largest gap "
            f"is in {calendar.label(self.periods[at])}, where the file has {size}."
        )
        latest = breaks[~np.isnan(self.sizes)][-RECENT_PERIODS:]
        if derived.is_found and not latest.any():
            return info(f"{text} It has held since, and holds in the forecast.")
        stake = float(np.nanmax(np.abs(self.sizes[~np.isnan(self.sizes)][-RECENT_PERIODS:])))
        note = warning(f"{text} {self._cause(derived, others)}", GAP_URGENCY)
        # Only a sum's gap is sure to be money, which can be weighed against revenue or profit. For
        # a ratio, a large gap in the last period makes the forecast jump from the last actual.
        is_jump = derived.parts is None and self._is_large_at_last()
        return note.staking(stake) if derived.is_found and not is_jump else note

    def _is_large_at_last(self) -> bool:
        last = np.flatnonzero(~np.isnan(self.sizes))[-1]
        allowed = max(self.room[last], LARGE_GAP_SHARE * abs(self.figures[last]))
        return bool(abs(self.sizes[last]) > allowed)

    def _cause(self, derived: Derived, others: Iterable[Series]) -> str:
        breaks, parts = self.breaks, derived.parts or {}
        for other in others:
            values = np.nan_to_num(other.at(self.periods)[breaks])
            multiple = parts.get(other.name, 0)
            causes = {1: "which it lacks", -1: "which it does not subtract"}
            if multiple:
                causes = {
                    -multiple: "which the file leaves out",
                    -2 * multiple: "whose sign may be wrong",
                }
            for times, cause in causes.items():
                if (np.abs(self.sizes[breaks] - times * values) <= self.room[breaks]).all():
                    twice = "twice " if abs(times) == 2 * abs(multiple) else ""
                    return f"The gap equals {twice}{other.name}, {cause}."
        return "Check its definition, and the file."


def booked_rows(draft: Draft) -> dict[str, Booked]:
    """The input file's own figures for each line that is a total or a formula.

    A row of the file is used even if the config's `series` list leaves it out.
    """
    dataset, graph, rows = draft.dataset, draft.graph, {}
    names = Names(dataset.series if graph.derived else ())
    for name, line in graph.derived.items():
        if name in draft.added:
            rows[name] = Booked(draft.histories[name])
        if line.share or (found := names.find(name)) is None:
            continue
        choice = draft.choice(found)
        series = draft.histories.get(found) or draft.history(found, draft.value("closing"))
        months = dataset.series[found].calendar.season // dataset.calendar.season
        # Skip a ratio's row if its figures had to be converted. An average of monthly ratios, or a
        # difference of year-to-date ratios, is not the ratio for the period.
        is_remade = months > 1 or choice.modelling.cumulative
        if len(series.values) and not (is_remade and graph.kinds[name] == "rate"):
            roundings = months * (1 + choice.modelling.cumulative)
            rows[name] = Booked(replace(series, name=name), roundings)
    return rows


@cached_until_changed(*LINES, "kind", "history")
def actuals_of(draft: Draft) -> dict[str, Series]:
    """The history of every line, assumption, total and formula."""
    graph, booked, histories = draft.graph, booked_rows(draft), draft.assumptions | draft.histories
    require_settling(graph, histories, draft.origin)
    for block in graph.blocks:
        lines = {n: line for n in block if (line := graph.derived.get(n)) and not line.share}
        if lines:
            periods = _periods(lines, histories, booked, draft.origin)
            worked = _work_out(lines, histories, booked, periods, graph)
            for name in lines:
                history = _History(name, graph, booked.get(name), histories, periods, draft)
                histories[name] = history.settled(worked[name])
    histories = _with_true_launches(histories, graph)
    for name, derived in graph.derived.items():
        if derived.share:
            base = histories[base_of(derived)]
            histories[derived.share] = _shares_of(derived.share, histories[name], base)
    return histories


def _with_true_launches(histories: dict[str, Series], graph: Graph) -> dict[str, Series]:
    """The histories, with `launch` cleared on each line that may have existed before its data.

    Periods before a line's launch count as zero. The launch is believed only if a total that
    includes the line has earlier figures. Otherwise the first figure is just where the data starts.
    """
    launched = {
        part
        for name, total in graph.derived.items()
        for part in ((*total.parts, *graph.inputs[name]) if total.parts else ())
        if len(histories[name].values) and (histories[part].launch or 0) > histories[name].start
    }
    return {
        name: line if name in launched or line.launch is None else replace(line, launch=None)
        for name, line in histories.items()
    }


def _shares_of(name: str, series: Series, base: Series) -> Series:
    """The history of `series` divided by `base`, for a line forecast as a ratio to another."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = series.values / base.at(series.periods)
    shares[~np.isfinite(shares)] = np.nan
    known = shares[~np.isnan(shares)]
    notes = series.notes if status_of(series.notes) == "failed" else ()
    is_percentage = bool(len(known) and np.abs(known).mean() < LARGEST_PERCENTAGE)
    share = Series(name, series.start, shares, notes, is_percentage=is_percentage).between()
    ends = [end for end in (series.closed_after, base.closed_after) if end is not None]
    # If either line has been discontinued, mark the ratio as discontinued at the earlier date.
    if ends and len(known):
        closed = min(ends)
        after = np.zeros(max(series.last - share.last, 0) * (share.last >= closed))
        share = replace(share, values=np.append(share.values, after), closed_after=closed)
    return share


def _periods(
    lines: Mapping[str, Derived],
    histories: Mapping[str, Series],
    booked: Mapping[str, Booked],
    origin: int,
) -> range:
    inputs = {name for line in lines.values() for name, _ in references(line.expression)}
    known = [histories[name] for name in inputs - lines.keys()]
    known += [booked[name].series for name in lines if name in booked]
    return range(min([origin, *(line.start for line in known if len(line.values))]), origin + 1)


def _work_out(
    lines: Mapping[str, Derived],
    histories: dict[str, Series],
    booked: Mapping[str, Booked],
    periods: range,
    graph: Graph,
) -> dict[str, Floats]:
    """Evaluate each formula over the history. Lagged terms use the file's figures where given."""

    def plain(name: str, at: range) -> Floats:
        return histories[name].at(at)

    def as_part(name: str, at: range) -> Floats:
        return histories[name].as_part(at)

    worked = {name: np.full(len(periods), np.nan) for name in lines}
    for name in lines:
        values = booked[name].series.at(periods) if name in booked else worked[name].copy()
        histories[name] = Series(name, periods.start, values)

    def one_round(step: range, unknown: Mapping[str, Flags]) -> list[Floats]:
        places = slice(step.start - periods.start, step.stop - periods.start)
        for name, derived in lines.items():
            values = evaluate(derived.expression, plain if derived.parts is None else as_part, step)
            worked[name][places], known = values, histories[name].values[places]
            known[:] = np.where(unknown[name][places], values, known)
        return [worked[name][places].copy() for name in lines]

    unknown = {name: np.isnan(histories[name].values) for name in lines}
    is_looped = not graph.looped.isdisjoint(lines)
    for step in [range(period, period + 1) for period in periods] if is_looped else [periods]:
        # Circular references are solved by iteration, with 0 as the first guess for a blank.
        for name in graph.circular.intersection(lines):
            at = step.start - periods.start
            histories[name].values[at] = np.nan_to_num(histories[name].values[at])
        if graph.circular.isdisjoint(lines):
            one_round(step, unknown)
        else:
            iterate(partial(one_round, step, unknown))
    return worked


class _History:
    """Builds a derived line's history from its formula's results and the file's figures."""

    def __init__(
        self,
        name: str,
        graph: Graph,
        booked: Booked | None,
        histories: Mapping[str, Series],
        periods: range,
        draft: Draft,
    ) -> None:
        self.name, self.derived, self.kind = name, graph.derived[name], graph.kinds[name]
        self.booked, self.periods, self.histories, self.draft = booked, periods, histories, draft
        self.inputs = [(histories[line], lag) for line, lag in references(self.derived.expression)]

    def settled(self, worked: Floats) -> Series:
        values, notes = self._tie_to_file(worked, self.booked) if self.booked else (worked, [])
        known = np.flatnonzero(~np.isnan(values))
        if not len(known):
            return Series(self.name, 0, np.empty(0), self._why_empty())
        # Extend the history to the last period that all the formula's inputs cover, even if the
        # formula gives NaN there because it divides by zero.
        ends = [source.last + lag for source, lag in self.inputs if source.name != self.name]
        reach = (
            0
            if self.derived.is_forecast_only
            else min([self.periods[-1], *ends]) - self.periods.start
        )
        last = max(int(known[-1]), reach)
        series = replace(
            self._template(), start=self.periods[known[0]], values=values[known[0] : last + 1]
        )
        return series.noting(*notes, *self._blank_notes(series))

    def _tie_to_file(self, worked: Floats, booked: Booked) -> tuple[Floats, list[Note]]:
        """Return the line's actuals, and a note if the file's figures differ from the formula's.

        The file's figures are preferred, unless the line is a total that the config defines.
        """
        figures = booked.series.at(self.periods)
        if self.derived.is_forecast_only:
            return figures, []
        room = room_for_rounding(self.derived, booked, self.histories, self.periods)
        gap = Gap(self.periods, figures - worked, room, figures)
        # Ignore mismatches in periods before one of the total's parts was first recorded.
        gap.sizes[gap.breaks & self._before_a_launch()] = np.nan
        values = np.where(np.isnan(figures), worked, figures)
        # If autofc inferred the formula, do not use it to fill blanks before the line's first
        # figure in the file, or before one of the total's parts was first recorded.
        if self.derived.is_found:
            is_early = np.array(self.periods) < booked.series.start
            values[np.isnan(figures) & (is_early | self._before_a_launch())] = np.nan
        if not gap.breaks.any():
            return values, []
        note = gap.note(self.derived, self._other_lines(), self.draft.dataset.calendar)
        is_stated_total = self.derived.parts is not None and not self.derived.is_found
        return worked if is_stated_total else values, [note]

    def _before_a_launch(self) -> Flags:
        launches = [source.launch for source, _ in self.inputs if source.launch is not None]
        is_total = self.derived.parts is not None
        return np.array(self.periods) < max(launches * is_total, default=0)

    def _other_lines(self) -> Iterator[Series]:
        dataset = self.draft.dataset
        yield from (history for name, history in self.histories.items() if name != self.name)
        for name, read in dataset.series.items():
            if name not in self.histories and read.calendar == dataset.calendar:
                yield read.series

    def _template(self) -> Series:
        """A template for the line's history, with its unit, its format and its launch date."""
        inputs, is_total = [source for source, _ in self.inputs], self.derived.parts is not None
        launches = [source.launch for source in inputs if source.launch is not None]
        launch = min(launches) if is_total and len(launches) == len(inputs) else None
        if self.booked:
            row = self.booked.series
            return Series(self.name, 0, row.values, (), row.keys, row.is_percentage, launch=launch)
        units = {source.unit for source in inputs if not source.is_percentage}
        keys = {"Unit": units.pop()} if len(units) == 1 and self.kind != "rate" else {}
        is_percentage = all(source.is_percentage for source in inputs)
        if self.kind == "rate" and not is_total:
            is_percentage = np.nanmedian(np.abs(self.histories[self.name].values)) < 2
        return Series(self.name, 0, np.empty(0), (), keys, bool(is_percentage), launch=launch)

    def _blank_notes(self, series: Series) -> list[Note]:
        calendar, notes = self.draft.dataset.calendar, []
        if self.derived.parts is not None and not self.booked:
            late = [source for source, _ in self.inputs if (source.launch or 0) > series.start]
            named = listing(
                f"'{source.name}' before {calendar.label(source.start)}" for source in late
            )
            notes += [info(f"The total counts these parts as nil: {named}.")] if late else []
        if gaps := np.flatnonzero(np.isnan(series.values)).tolist():
            blanks = (calendar.label(series.start + at) for at in gaps)
            cause = "a line in it is missing" + (
                f" or it {why_undefined(self.derived.expression)}" if not self.derived.parts else ""
            )
            notes.append(info(f"It is blank in {listing(blanks)}, where {cause}."))
        return notes

    def _why_empty(self) -> tuple[Note, ...]:
        inputs = [source for source, _ in self.inputs if source.name != self.name]
        if any(status_of(source.notes) == "failed" or not len(source.values) for source in inputs):
            return ()  # No note is needed here, as the input line's failure is reported elsewhere.
        if any(source.name == self.name for source, _ in self.inputs):
            return (failure(f"It has no opening figure. Add a row '{self.name}' to the input."),)
        return (failure("No past period has all the figures that its formula needs."),)
