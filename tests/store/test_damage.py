"""A stored model is checked before a kernel trusts it, in every format."""

import hashlib
import json
import shutil

import pytest

import autofc

from support import ROOT

FIXTURE = ROOT / "tests" / "fixtures" / "format-1-features"


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"orders":[[', b'"orders":[[3'),
        (b'"orders":[[', b'"orders":[[-1,'),
        (b'"sigmas":[', b'"sigmas":[null,'),
        (b'"regression":[[', b'"regression":[[1,'),
        (b'"powers":[', b'"powers":[],"was":['),
        (b'"smoothing":', b'"smoothing":7,"was":'),
        (b'"covariance":[[', b'"covariance":[[1,'),
        (b'"weights":', b'"lost":'),
    ],
)
def test_a_damaged_model_costs_only_the_comparison(tmp_path, version, old, new):
    run, plan = shutil.copytree(FIXTURE / "2019Q4", tmp_path / "run"), FIXTURE / "plan.yaml"
    if version == 2:
        autofc.write(autofc.run(plan, jobs=1, previous=run, update=True), run)
    lines, record = (run / "series.jsonl").read_bytes(), json.loads((run / "run.json").read_text())
    assert old in lines and record["format_version"] == version
    (run / "series.jsonl").write_bytes(lines := lines.replace(old, new))
    record["series_sha256"] = hashlib.sha256(lines.replace(b"\r\n", b"\n")).hexdigest()
    (run / "run.json").write_text(json.dumps(record))
    result = autofc.run(plan, jobs=1, previous=run)
    assert result.comparison is None and "was not used" in result.notices[0]
