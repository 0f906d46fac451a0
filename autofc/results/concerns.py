"""The few series that need a person this period."""

from typing import NamedTuple

from autofc.notes import Status
from autofc.results.series_result import SeriesResult
from autofc.runs.changes.comparison import Comparison


class Concern(NamedTuple):
    series: str
    status: Status
    text: str


def concerns_of(results: tuple[SeriesResult, ...], comparison: Comparison | None) -> list[Concern]:
    """Failures first, then by the urgency of each series' warnings."""
    ranked = []
    for result in results:
        notes = [note for note in result.notes if note.severity != "info" and note.urgency > 0]
        if notes:
            text = " ".join(note.text for note in notes)
            ranked.append(
                (
                    result.status == "failed",
                    notes[0].urgency,
                    Concern(result.name, result.status, text),
                )
            )
    for name in comparison.dropped if comparison else ():
        text = "It was in the last run, and is not in this one. Check that this is meant."
        ranked.append((False, 1.0, Concern(name, "warning", text)))
    return [concern for *_, concern in sorted(ranked, key=lambda entry: entry[:2], reverse=True)]
