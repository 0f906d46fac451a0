"""The docs and the public names say what the code does."""

import re
import typing
from graphlib import TopologicalSorter

import grimp
import pytest
from pydantic import BaseModel

import autofc
from autofc.config.schema import Config
from autofc.mortality_projection.config import MortalityConfig

from support import ROOT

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


def test_the_mortality_page_has_exactly_its_schemas_keys():
    assert documented_keys("mortality.md") == schema_keys(MortalityConfig)


def test_no_module_imports_itself_through_others():
    graph = grimp.build_graph("autofc", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 100


def test_every_link_in_the_manual_leads_somewhere():
    for page in [
        *ROOT.glob("*.md"),
        *(p for f in ("docs", "training", "autofc") for p in (ROOT / f).rglob("*.md")),
    ]:
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            anchors = [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
            assert anchor in anchors, (page.name, file, anchor)


def test_the_manual_is_short_and_in_lines_that_a_diff_can_show():
    pages = [page.read_text("utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    assert sum(len(page.split()) for page in pages) < 25_000
    assert [line for page in pages for line in page.splitlines() if len(line) > 160] == []
