"""The results of a backtest of all the series in a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from autofc import plots
from autofc.arrays import Floats
from autofc.config.schema import BacktestSection
from autofc.runs.backtest.scores import METHODS, Scores, pool
from autofc.runs.plan import Plan
from autofc.stats.accuracy import MEASURES
from autofc.tabular import Row, Table, paragraphs

if TYPE_CHECKING:
    import pandas as pd

ALL_SERIES = "(all series)"


@dataclass(frozen=True, repr=False)
class Backtest:
    """Each forecasting method's accuracy on past data, as returned by `autofc.backtest`.

    Attributes
    ----------
    accuracy : pandas.DataFrame
        A row for each series, method and number of periods ahead (`lead`), as in backtest.csv.

    Examples
    --------
    >>> import autofc, numpy as np, pandas as pd
    >>> quarters = pd.period_range("2018Q1", periods=24, freq="Q")
    >>> rent = pd.Series(100 + 2.0 * np.arange(24), quarters, name="Rent")
    >>> table = autofc.backtest(rent, horizon=1, origins=3).accuracy
    >>> table.query("series == 'Rent' and lead == 'all'").set_index("method").mae.round(6).to_dict()
    {'blend': 0.0, 'best': 0.0, 'seasonal_naive': 8.0}
    """

    plan: Plan
    settings: BacktestSection
    scores: tuple[Scores, ...]

    def __repr__(self) -> str:
        return f"<autofc.Backtest: {len(self.scores)} series, {self.settings.origins} origins>"

    @cached_property
    def pooled(self) -> dict[str, Floats]:
        """Each method's accuracy table, averaged over all the series except totals."""
        return pool([scores for scores in self.scores if not scores.is_total])

    @property
    def table(self) -> Table:
        """The rows of backtest.csv."""

        def rows() -> Iterator[Row]:
            named = [(ALL_SERIES, self.pooled), *((s.series.name, s.tables) for s in self.scores)]
            for name, tables in named:
                for method, table in tables.items():
                    for lead, (count, *figures) in enumerate(table.tolist()):
                        if count:
                            yield name, method, str(lead or "all"), int(count), *figures

        coverage = [f"coverage_{level:g}" for level in self.plan.timeline.levels]
        return Table(["series", "method", "lead", "count", *MEASURES, *coverage], rows())

    @property
    def accuracy(self) -> "pd.DataFrame":
        """A row for each series, method and number of periods ahead, as in backtest.csv."""
        return self.table.frame()

    def summary(self) -> str:
        """A text table of each method's overall accuracy, with a separate table for the totals."""
        totals = pool([scores for scores in self.scores if scores.is_total])
        return paragraphs(
            self._headline(self.pooled, ""), self._headline(totals, "Totals") if totals else ""
        )

    def _headline(self, pooled: dict[str, Floats], title: str) -> Table:
        mase, smape = (1 + MEASURES.index(name) for name in ("mase", "smape"))
        columns = ("method", "MASE", "sMAPE", f"inside {self.plan.timeline.levels[-1]:g}%")
        rows = [(METHODS[m], *table[0, [mase, smape, -1]].tolist()) for m, table in pooled.items()]
        return Table(columns, rows, title)

    def plot(self, ax: Any = None) -> Any:
        """Draw each method's mean absolute scaled error (MASE) by the number of periods ahead.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = ax or plots.new_axes()[0]
        for method, table in self.pooled.items():
            ax.plot(
                range(1, len(table)), table[1:, 1 + MEASURES.index("mase")], label=METHODS[method]
            )
        ax.set(xlabel="Lead", ylabel="MASE")
        ax.legend(frameon=False)
        return ax
