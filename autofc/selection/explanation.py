"""What a report says about the models behind one forecast."""

from dataclasses import dataclass

from autofc.models.arima.details import box_cox_tables, diagnostic_tables
from autofc.models.candidates import Rejection
from autofc.selection.blend_report import BlendReport, report_blend
from autofc.selection.reports import RankedModel, ranked_models
from autofc.selection.search import Search
from autofc.tabular import Table


@dataclass(frozen=True, slots=True)
class Explanation:
    model: str = ""  # the model really used
    words: str = ""  # the same in plain words
    ranked: tuple[RankedModel, ...] = ()
    blend: BlendReport | None = None
    rejected: tuple[Rejection, ...] = ()
    details: tuple[Table, ...] = ()


def explain(found: Search, diagnostics: bool) -> Explanation:
    """The explanation of a search. An estimated λ is always explained, the rest when asked for."""
    candidates, ranked, tables = found.ranking.candidates, ranked_models(found.ranking), []
    blend = report_blend(found.blend, candidates) if found.blend else None
    if diagnostics and not found.is_exact:
        tables += diagnostic_tables(found.best)
    if any(pool.estimates_power for pool in candidates.pools):
        tables += box_cox_tables(map(candidates.fit, found.ranking.shown))
    used = blend or ranked[0]
    return Explanation(used.label, used.words, ranked, blend, (*candidates.rejected,), (*tables,))
