"""The docs and the public names say what the code does."""

import doctest
import re
import shutil
import typing
from graphlib import TopologicalSorter

import grimp
import openpyxl
import pytest
from pydantic import BaseModel

import autofc
from autofc.config.schema import Config
from autofc.mortality_projection.config import MortalityConfig

from support import ROOT, command, frame, write_project


def test_the_examples_of_the_api_page_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8"
    )
    assert failed == 0 and tried > 15


PUBLIC = """Arima AutofcError Backtest FittedArima Forecaster Identification JointModel Mortality
Process Result SeriesResult StepwiseRegressor __version__ backtest forecast mortality run write"""


def test_the_public_names():
    assert autofc.__all__ == PUBLIC.split()
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in set(autofc.__all__) - {"__version__"}:
        assert getattr(autofc, name).__doc__ and re.search(rf"\b{name}\b", page)


@pytest.mark.parametrize("name", ["FittedArima", "Process", "Identification", "JointModel"])
def test_every_public_member_is_documented(name):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for member in dir(getattr(autofc, name)):
        assert member.startswith("_") or re.search(rf"[`( ]{member}[`(,)]", page), member


def schema_keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.values()
        return {
            *annotation.known_keys(),
            *(key for f in fields for key in schema_keys(f.annotation)),
        }
    return {key for argument in typing.get_args(annotation) for key in schema_keys(argument)}


def documented_keys(page):
    """Those in the first column of a table whose first heading is Key."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    tables = re.findall(r"^\| Key \|.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    cells = [line.split("|")[1] for table in tables for line in table.splitlines()]
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_the_config_reference_has_exactly_the_schemas_keys():
    assert documented_keys("config.md") == schema_keys(Config)


def test_the_config_references_example_runs(tmp_path):
    example = re.search(
        r"```yaml\n(.*?)```", (ROOT / "docs" / "config.md").read_text("utf-8"), re.DOTALL
    )[1]
    example = re.sub(r"input:\n(  .*\n)+", "", example)
    config = write_project(tmp_path, example, frame(["Policy loans", "Premiums", "Bond interest"]))
    assert all(series.forecast for series in autofc.run(config, jobs=1))


def test_the_mortality_page_has_exactly_its_schemas_keys():
    assert documented_keys("mortality.md") == schema_keys(MortalityConfig)


def test_no_module_imports_itself_through_others():
    graph = grimp.build_graph("autofc", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 100


def test_the_tutorial_can_be_followed(folder):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    check, first, second, later = (
        line.replace(" --open", "").split() for line in re.findall(r"```sh\nautofc (.*)\n", page)
    )
    shutil.copy(ROOT / "inputs" / "simulated_accounts.xlsx", "accounts.xlsx")
    shown = command(*check).text
    assert "2016Q1 to 2026Q2" in shown and "Closed after 2025Q4" in shown
    assert re.search("2 to look at.*Staff costs.*Total expenses", command(*first).text)
    config = re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]
    (folder / "accounts.yaml").write_text(config, encoding="utf-8")
    assert command(*second).status == 0
    assert (folder / "outputs" / "accounts" / "2026Q2" / "bridge.csv").exists()

    book = openpyxl.load_workbook("accounts.xlsx")
    assert [cell.value for (cell,) in book["P&L"]["BC3:BC4"]] == ["Budget", "Q3 2026"]
    book["P&L"]["BC3"] = "Actual"
    book.save("accounts.xlsx")
    assert command(*later).status == 0
    assert (folder / "outputs" / "accounts" / "2026Q3" / "changes.csv").exists()


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
            assert anchor in anchors, (page.name, file, anchor)
