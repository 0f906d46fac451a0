"""A backtest of a whole batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from autofc import plots
from autofc.arrays import Floats
from autofc.config.schema import BacktestSection
from autofc.evaluation.backtest.trials import METHODS, Scores
from autofc.pipeline.plan import Plan
from autofc.stats.accuracy import IN_OWN_UNITS, MEASURES, average
from autofc.tabular import Row, Table

if TYPE_CHECKING:
    import pandas as pd

ALL_SERIES = "(all series)"


@dataclass(frozen=True, repr=False)
class Backtest:
    """How each method would have done, by series and by lead."""

    plan: Plan
    settings: BacktestSection
    scores: tuple[Scores, ...]

    def __repr__(self) -> str:
        return f"<autofc.Backtest: {len(self.scores)} series, {self.settings.origins} origins>"

    @cached_property
    def pooled(self) -> dict[str, Floats]:
        """Averages over the series, laid out as each series' own tables are."""
        pooled = {}
        for method in METHODS:
            if tables := [s.tables[method] for s in self.scores if method in s.tables]:
                pooled[method] = average(np.array(tables), axis=0)
                pooled[method][:, 0] = np.sum(tables, axis=0)[:, 0]
                pooled[method][:, [1 + MEASURES.index(name) for name in IN_OWN_UNITS]] = np.nan
        return pooled

    @property
    def table(self) -> Table:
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
        """A row for each series, method and lead, as in backtest.csv."""
        return self.table.frame()

    def summary(self) -> str:
        """Each method, averaged over all series and leads."""
        mase, smape = (1 + MEASURES.index(name) for name in ("mase", "smape"))
        rows = [
            (METHODS[m], *table[0, [mase, smape, -1]].tolist()) for m, table in self.pooled.items()
        ]
        return Table(
            ("method", "MASE", "sMAPE", f"inside {self.plan.timeline.levels[-1]:g}%"), rows
        ).text()

    def plot(self, ax: Any = None) -> Any:
        """MASE by lead. Returns the matplotlib axes."""
        ax = ax or plots.new_axes()[0]
        for method, table in self.pooled.items():
            ax.plot(
                range(1, len(table)), table[1:, 1 + MEASURES.index("mase")], label=METHODS[method]
            )
        ax.set(xlabel="Lead", ylabel="MASE")
        ax.legend(frameon=False)
        return ax
