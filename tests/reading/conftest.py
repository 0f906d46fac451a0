import pytest

from autofc.runs.sources import plan_source

from support import write_book


@pytest.fixture
def read(tmp_path):
    """Rows (as a workbook), text or bytes (as CSV) or a path, with YAML settings, to a plan."""

    def read(content, settings="", config="", suffix=".csv"):
        path = tmp_path / f"data{suffix}"
        if isinstance(content, list):
            path = write_book(tmp_path / "data.xlsx", Data=content)
        elif isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            path = content
        text = f"input: {{path: {path.name}, {settings}}}\n{config}"
        (tmp_path / "plan.yaml").write_text(text, encoding="utf-8")
        return plan_source(tmp_path / "plan.yaml")

    return read
