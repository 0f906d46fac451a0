"""The Record sheet: whether each person's overrides helped, and who changed what, when and why."""

from autofc.report.excel import styles
from autofc.report.excel.sheet import Column, Sheet, figure_columns
from autofc.report.sheets.common import Report
from autofc.results.override_scores import OverrideScore, override_scores
from autofc.results.result import adjustments_of


def add_record(report: Report) -> None:
    revisions = adjustments_of(report.result).kept.revisions
    if not ((scores := override_scores(report.result.comparison)) or revisions):
        return
    sheet = report.book.sheet("Record", "Record of judgement")
    sheet.set_widths([18, 34, 22, 34, 18, 24])
    if scores:
        _add_scores(sheet, scores)
    if revisions:
        sheet.section("Revisions, latest first")
        texts = [Column(text, styles.WRAPPED) for text in ("Who", "Reason", "What", "Change")]
        sheet.header([*texts, Column("When"), Column("From", styles.WRAPPED)])
    for revision in revisions[::-1]:
        undoes = revision.undoes and f"Undoes revision {revision.undoes}"
        for step in revision.steps:
            reason = undoes or step.entry.fields.get("reason")
            sheet.add([step.who, reason, step.entry.what, step.words, revision.when, step.file])


def _add_scores(sheet: Sheet, scores: list[OverrideScore]) -> None:
    sheet.section("Did the last run's overrides beat the statistical forecast?")
    misses = styles.number(styles.format_for_size(max(score.statistical_miss for score in scores)))
    texts = [Column(text, styles.WRAPPED) for text in ("Owner", "Reason")]
    figures = figure_columns(("Miss with them", "Miss without them"), misses)
    sheet.header([*texts, *figures, Column("Figures", styles.WHOLE), Column("Verdict")])
    for score in scores:
        owner, reason, count, miss, statistical = score
        sheet.add([owner, reason, miss, statistical, count, score.verdict.capitalize()])
