import pytest

from autofc.errors import ConfigError
from autofc.runs.sources import plan_source

from support import frame, write_project


def plan_of(folder, config, data=None):
    return plan_source(write_project(folder, config, data))


def test_a_series_overrides_the_defaults_key_by_key(tmp_path):
    plan = plan_of(
        tmp_path,
        """
defaults: {criterion: bic, transform: [none, log], arima: {d: 1, q: [0, 1]}}
series:
  - Claims
  - {name: Premiums, transform: boxcox, lambda: 0.25, arima: {q: 2}, stepwise: {forced: []}}
""",
    )
    claims, premiums = (task.settings.options for task in plan.tasks)
    assert [scale.name for scale in claims.scales] == ["none", "log"]
    assert [scale.name for scale in premiums.scales] == ["boxcox(0.25)"]
    assert (premiums.criterion, premiums.grid.d, premiums.grid.q) == ("bic", (1, 1), (2, 2))
    assert (claims.grid.q, claims.stepwise.forced, premiums.stepwise.forced) == ((0, 1), None, ())


def test_defaults(tmp_path):
    plan = plan_of(tmp_path, "series:\nhorizon:\n")
    assert [task.series.name for task in plan.tasks] == ["Premiums", "Claims"]
    assert (plan.config.name, plan.timeline.horizon, plan.timeline.levels) == ("plan", 8, (80, 95))


def test_scalars_stay_as_typed(tmp_path):
    names = ["NO", "0040", "1.10", "null", "2020-01"]
    plan = plan_of(tmp_path, f"series: [{', '.join(names)}]", frame(names))
    assert [(task.series.name, len(task.series.values)) for task in plan.tasks] == [
        (n, 40) for n in names
    ]


def test_anchors_and_merges(tmp_path):
    config = "defaults: &own {criterion: bic}\nseries: [{<<: *own, name: Claims, transform: log}]"
    assert plan_of(tmp_path, config).tasks[0].settings.options.criterion == "bic"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("horizn: 4", r"plan.yaml, line 2, `horizn`: unknown key. Did you mean 'horizon'\?"),
        ("series:\n- Claims\n- name: a\n  arma: {}", r"line 5, `series.arma`.*'arima'"),
        ("horizon: 4\nhorizon: 5", "line 3: `horizon` is repeated from line 2"),
        ("horizon: soon", "line 2, `horizon`: 'soon'.*integer"),
        ("horizon: 0", "`horizon`: '0'.*greater than or equal to 1"),
        ("levels: [0.8]", "`levels`: '0.8'"),
        ("levels: []", "`levels`.*at least 1"),
        ("defaults: {transform: logg}", r"`defaults.transform`.*Did you mean 'log'\?"),
        ("defaults: {criterion: sic}", "'aic', 'aicc', 'bic' or 'hqic'"),
        ("defaults: {arima: {p: [2, 0]}}", r"`defaults.arima.p`.*Write \[0, 2\]"),
        ("defaults: {arima: {p: [0, 1, 2]}}", r"\[low, high\]"),
        ("defaults: {arima: {p: 2, max_terms: 1}}", "leaves no ARIMA model"),
        ("defaults: {transform: diff, arima: {d: 0}}", "fixes d at 1"),
        ("defaults: {lambda: 0.5}", "Add `transform: boxcox`"),
        ("defaults: {stepwise: {max_lag: 3, forced: [4]}}", "beyond `max_lag`"),
        ("defaults: best", "expected keys with values"),
        ("series: [Claims, claims]", "lists 'Claims' twice"),
        ("series: [{transform: log}]", "name"),
        ("series: [a\nhorizon: 4", "line 3: this is not valid YAML"),
    ],
)
def test_mistakes_name_the_place_and_the_remedy(tmp_path, config, message):
    with pytest.raises(ConfigError, match=message):
        plan_of(tmp_path, config)


def test_patterns_and_exclusions(tmp_path):
    data = frame(["Life [UK]", "Life [US]", "Motor", "Total life"])
    config = "series:\n- {name: 'life [us] ', criterion: aic}\n"
    config += "- {pattern: 'life [*', criterion: bic, kind: rate}\n"
    us, uk = plan_of(tmp_path, config, data).tasks
    assert (us.series.name, us.settings.options.criterion, us.settings.kind) == (
        "Life [US]",
        "aic",
        "rate",
    )
    assert (uk.series.name, uk.settings.options.criterion) == ("Life [UK]", "bic")
    tasks = plan_of(tmp_path, "exclude: [Total *, motor]", data).tasks
    assert [task.series.name for task in tasks] == ["Life [UK]", "Life [US]"]


def test_start_and_end(tmp_path):
    config = "defaults: {start: 2012, end: Q2 2018}\n"
    config += "series: [Claims, {name: Premiums, start: 2015-09-30}]"
    plan = plan_of(tmp_path, config)
    spans = [
        plan.timeline.calendar.span(task.series.start, task.series.last) for task in plan.tasks
    ]
    assert spans == ["2012Q1 to 2018Q2", "2015Q3 to 2018Q2"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r".\new\data.csv", r'".\new\data.csv"', r'"new\\data.csv"'])
def test_configs_saved_by_notepad(tmp_path, encoding, path):
    (tmp_path / "new").mkdir()
    write_project(tmp_path / "new", data=frame(["Zürich"]))
    (tmp_path / "a.yaml").write_bytes(f"input: {path}\r\nseries: [Zürich]\r\n".encode(encoding))
    assert len(plan_source(tmp_path / "a.yaml").tasks[0].series.values) == 40


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)
)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        pytest.param("series: " + "[" * 100_000, "20 levels deep", id="nesting"),
        pytest.param(LAUGHS, "500,000 values", id="aliases"),
        ("series: &loop [*loop]", "20 levels deep"),
        ("horizon: 241", "240"),
        ("defaults: {arima: {p: 13}}", "12"),
        ("defaults: {arima: {p: [0, 12], q: [0, 12]}}", "limit of 3,000"),
        ("exclude: Clams", "no series matches 'Clams'. Did you mean 'Claims'"),
        ("exclude: '*'", "leaves no series"),
        ("defaults: {start: soon}", "'soon' is not a period"),
        ("frequency: quarterly", "belongs under `input`"),
    ],
)
def test_limits_and_choices(tmp_path, config, message):
    with pytest.raises(ConfigError, match=message):
        plan_of(tmp_path, config)
