"""The sheets that mortality.xlsx has for each population: charts, parameters, tests, residuals."""

from collections.abc import Sequence

import numpy as np

from autofc.arrays import Floats
from autofc.models.mortality.lee_carter import LeeCarter
from autofc.mortality_projection.indices import METHOD_NAMES
from autofc.mortality_projection.projection import Population
from autofc.report.excel import styles
from autofc.report.excel.book import Book
from autofc.report.excel.charts import add_line_chart, reserve
from autofc.report.excel.row_templates import Value
from autofc.report.excel.sheet import Column, figure_columns
from autofc.report.sheets.tables import add_table
from autofc.tabular import Table

COMPONENTS_LISTED = 5


def add_charts(book: Book, name: str, population: Population, model: LeeCarter) -> None:
    experience, projections = population.experience, population.projections
    sheet = book.sheet(name, f"{experience.name}: the methods compared", portrait=True)
    sheet.set_widths([10] + [17] * 6)
    methods = [METHOD_NAMES[method] for method in projections]
    horizon = len(next(iter(projections.values())).indices.centres)
    years = range(experience.years.start, experience.years.stop + horizon)
    factors = np.array([np.exp(p.log_factors[0, :, -1]) for p in projections.values()])
    title = f"Reduction factor by age, {experience.years[-1]} to {years[-1]}"
    charts: dict[str, tuple[str, Sequence[Value], list[str], Floats]] = {}
    charts[title] = "Age", experience.age_labels, methods, factors
    for at, index in enumerate(model.kappa.T):
        unknown = np.full(len(index) - 1, np.nan)
        paths = [
            np.concatenate([unknown, index[-1:], p.indices.centres[:, at]])
            for p in projections.values()
        ]
        lines = np.array([*paths, np.append(index, np.full(horizon, np.nan))])
        charts[f"Index kappa{at + 1}"] = "Year", years, [*methods, "Fitted"], lines
    spaces = {}
    for title in charts:
        sheet.section(title)
        spaces[title] = reserve(sheet, cm=20)
    sheet.end_of_print()
    for title, (corner, labels, headings, lines) in charts.items():
        sheet.section(f"Data: {title}")
        columns = [Column(corner), *figure_columns(headings, styles.THREE_PLACES)]
        add_line_chart(sheet, spaces[title], columns, labels, lines)


def add_model(book: Book, name: str, population: Population, model: LeeCarter) -> None:
    experience, count = population.experience, model.beta.shape[1]
    sheet = book.sheet(name, f"{experience.name}: parameters", portrait=True)
    sheet.set_widths([14] * max(count + 2, 6))
    shares = model.shares[: max(COMPONENTS_LISTED, count)]
    rows = zip(range(1, len(shares) + 1), shares.tolist(), shares.cumsum().tolist(), strict=True)
    columns = ("component", "share", "cumulative")
    add_table(sheet, Table(columns, rows, "Variance explained", f"The first {count} are used."))
    betas, kappas = ([f"{term}{at + 1}" for at in range(count)] for term in ("beta", "kappa"))
    ages = zip(experience.age_labels, model.alpha.tolist(), *model.beta.T.tolist(), strict=True)
    add_table(sheet, Table(("age", "alpha", *betas), ages, "By age"))
    years = zip(experience.years, model.unadjusted.tolist(), *model.kappa.T.tolist(), strict=True)
    add_table(sheet, Table(("year", "unadjusted", *kappas), years, "By year"))


def add_tests(book: Book, name: str, population: Population, model: LeeCarter) -> None:
    sheet = book.sheet(name, f"{population.experience.name}: tests and index models")
    sheet.set_widths([27, 14] + [13] * 7)
    for table in (population.holdout, *population.tests):
        if table:
            add_table(sheet, table)
    for method, projection in population.projections.items():
        for at, table in enumerate(projection.indices.tables):
            title = f"{METHOD_NAMES[method]}. {table.title}"
            add_table(sheet, table._replace(title=title), new_page=at == 0)


def add_residuals(book: Book, name: str, population: Population, model: LeeCarter) -> None:
    experience = population.experience
    caption = (
        "Observed less fitted log rate: red is heavier mortality. "
        "A diagonal band is a birth cohort."
    )
    sheet = book.sheet(name, f"{experience.name}: residuals", caption)
    sheet.main_header(
        [Column("Year"), *figure_columns(experience.age_labels, styles.number("0.00"))]
    )
    rows = sheet.add_all(
        [year, *row] for year, row in zip(experience.years, model.residuals.T.tolist(), strict=True)
    )
    sheet.shade_by_sign(
        rows,
        range(2, 2 + len(experience.ages)),
        float(np.nanpercentile(np.abs(model.residuals), 98)),
    )
