"""Why each year's figure has moved since the last run, in parts that sum to the movement."""

from typing import NamedTuple

from autofc.books.graph import Graph
from autofc.runs.changes.steps import Steps
from autofc.simulation.years import year_values
from autofc.timeline import Timeline


class Movement(NamedTuple):
    """A year's figure in the last run (`previous`) and in this one (`current`).

    The four fields between those two split the difference by cause.
    """

    year: int
    previous: float
    restated: float
    new_actuals: float
    reselection: float
    overrides: float
    current: float
    assumptions: float = 0.0  # the part of `restated` that comes from changed assumptions
    release: float = 0.0  # the part of `reselection` that comes from another release of autofc

    @property
    def causes(self) -> dict[str, float]:
        """The amount due to each cause, by its heading. The amounts add up to the change."""
        return {
            "New release": self.release,
            "Restated history": self.restated - self.assumptions,
            "Changed assumptions": self.assumptions,
            "New actuals": self.new_actuals,
            "Re-selected models": self.reselection - self.release,
            "Overrides": self.overrides,
        }


def movements_of(
    name: str, first_open: int, steps: Steps, graph: Graph, timeline: Timeline
) -> list[Movement]:
    """The change since the last run in each of a line's yearly figures, split by cause.

    Starts with the year that contains period `first_open`, and skips years that either run lacks.
    """
    calendar = timeline.calendar
    years = range(calendar.fiscal_year(first_open), timeline.years.stop)
    first = calendar.periods_of_year(years.start).start
    periods = range(first, first + calendar.season * len(years))
    figures = year_values(graph, name, steps.at, periods, calendar.season)
    movements = []
    for year, stages in zip(years, figures.T.tolist(), strict=True):
        if all(figure == figure for figure in stages):
            previous, then, upgraded, restated, reassumed, now, reselected, current = stages
            # The effect of choosing new models is the residual: any part of the change that
            # rerunning the last run's models does not explain.
            reselection = (reselected - now) + (upgraded - previous)
            causes = reassumed - upgraded, now - reassumed, reselection, current - reselected
            parts = reassumed - restated, upgraded - then
            movements.append(Movement(year, previous, *causes, current, *parts))
    return movements
