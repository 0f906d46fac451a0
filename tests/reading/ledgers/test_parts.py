"""A ledger is the same ledger however it is cut up, ordered or signed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import autofc
from autofc.errors import InputError
from autofc.runs.sources import plan_source

from ledgers import BALANCES, CODES, FLOWS, journal, monthly, natural_figures, outline

POSTINGS = journal()
DAYS = sorted(POSTINGS.Date.unique())
YEARS = [POSTINGS[POSTINGS.Date.dt.year == year] for year in (2023, 2024, 2025)]


def config_of(folder, *parts, more=""):
    for at, part in enumerate(parts):
        part.to_csv(folder / f"part {at}.csv", index=False)
    names = ", ".join(f"part {at}.csv" for at in range(len(parts)))
    (folder / "plan.yaml").write_text(f"input: [{names}]\n{more}")
    return folder / "plan.yaml"


def plan_of(folder, *parts, more=""):
    return plan_source(config_of(folder, *parts, more=more))


def plan_of_sheets(folder, *parts):
    with pd.ExcelWriter(folder / "ledger.xlsx") as book:
        for at, part in enumerate(parts):
            part.to_excel(book, sheet_name=f"Part {at}", index=False)
    return plan_source(folder / "ledger.xlsx")


def assert_right(plan, postings=POSTINGS):
    for name, expected in natural_figures(postings).items():
        actuals = plan.books.lines[f"{CODES[name]} / {name}"].actuals
        assert actuals.values.tolist() == approx(expected.tolist()), name


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    plan = plan_of(tmp_path_factory.mktemp("whole"), POSTINGS)
    assert_right(plan)
    return outline(plan)


@settings(max_examples=20)
@given(st.sets(st.sampled_from(DAYS[1:]), min_size=1, max_size=4), st.booleans(), st.data())
def test_cut_at_any_dates_and_given_in_any_order(tmp_path_factory, whole, cuts, is_book, data):
    numbers = np.searchsorted(sorted(cuts), POSTINGS.Date, side="right")
    parts = data.draw(st.permutations([part for _, part in POSTINGS.groupby(numbers)]))
    plan = (plan_of_sheets if is_book else plan_of)(tmp_path_factory.mktemp("cut"), *parts)
    assert outline(plan) == whole and not list(plan.notices)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_rows_in_any_order(tmp_path_factory, whole, seed):
    shuffled = POSTINGS.sample(frac=1, random_state=seed)
    assert outline(plan_of(tmp_path_factory.mktemp("rows"), shuffled)) == whole


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_either_sign_for_debits(tmp_path_factory, seed):
    postings = journal(seed)
    sided = postings.assign(Debit=postings.Net.clip(0), Credit=(-postings.Net).clip(0))
    forms = postings, postings.assign(Net=-postings.Net), sided.drop(columns="Net")
    first, *others = (outline(plan_of(tmp_path_factory.mktemp("sign"), form)) for form in forms)
    assert others == [first, first]


def test_signs_change_the_files_figures_and_not_the_forecast(tmp_path):
    signed, turned = (
        autofc.run(config_of(tmp_path, POSTINGS.assign(Net=sign * POSTINGS.Net)), horizon=12)
        for sign in (1, -1)
    )
    sales, other = signed["4000 / Sales"], turned["4000 / Sales"]
    assert sales.history.values.tolist() == approx(monthly(POSTINGS).Sales.tolist())
    assert (sales.forecast.point < -1000).all()
    assert sales.forecast.point == approx(-other.forecast.point)
    assert sales.forecast.lower == approx(-other.forecast.upper)
    growths = (
        run.annual.query("series == '4000 / Sales'").growth.iloc[-1] for run in (signed, turned)
    )
    assert list(map(np.sign, growths)) == [-1, 1]


@settings(max_examples=10)
@given(st.lists(st.sampled_from(DAYS[1:-1]), min_size=2, max_size=2, unique=True), st.booleans())
def test_rows_that_two_parts_hold_count_once(tmp_path_factory, whole, days, is_book):
    early, late = POSTINGS[POSTINGS.Date <= max(days)], POSTINGS[POSTINGS.Date >= min(days)]
    plan = (plan_of_sheets if is_book else plan_of)(tmp_path_factory.mktemp("both"), late, early)
    (notice,) = plan.notices
    shared = len(early) + len(late) - len(POSTINGS)
    assert outline(plan) == whole and f"The {shared:,} postings that both hold count once" in notice


def test_an_overlap_is_found_though_the_entries_are_numbered_afresh(tmp_path):
    late = POSTINGS[POSTINGS.Date > "2024-06"]
    assert_right(
        plan_of(tmp_path, POSTINGS[POSTINGS.Date < "2024-09"], late.assign(Entry=late.Entry - 300))
    )


def test_a_part_with_the_other_sign_is_turned(tmp_path):
    plan = plan_of(tmp_path, YEARS[0], YEARS[1].assign(Net=-YEARS[1].Net), YEARS[2])
    assert_right(plan)
    assert "part 1.csv have the other sign" in next(plan.notices)


def test_a_sheet_that_has_no_postings_yet(tmp_path):
    assert_right(plan_of_sheets(tmp_path, *YEARS, POSTINGS[:0]))


def test_postings_whose_accounts_are_all_blank_are_refused(tmp_path):
    with pytest.raises(InputError, match="name no account"):
        plan_of(tmp_path, POSTINGS.assign(**{"Account name": None}))


def test_like_postings_within_one_part_all_count(tmp_path):
    twice = pd.concat([POSTINGS, POSTINGS[POSTINGS.Date == "2024-06-14"]])
    parts = twice[twice.Date <= "2024-09-30"], twice[twice.Date >= "2024-03-01"]
    assert_right(plan_of(tmp_path, *parts), twice)


def test_a_missing_part_is_noticed(tmp_path):
    notices = " ".join(plan_of(tmp_path, YEARS[0], YEARS[2]).notices)
    assert "The ledger is missing Jan 2024 to Dec 2024" in notices


def opening_entry(year, bank_error=0.0):
    before = POSTINGS[POSTINGS.Date.dt.year < year].groupby("Account name").Net.sum()
    rows = [(CODES[name], name, before[name] + bank_error * (name == "Bank")) for name in BALANCES]
    rows.append(("3100", "Retained earnings", before[FLOWS].sum() - bank_error))
    entry = pd.DataFrame(rows, columns=["Code", "Account name", "Net"]).round(2)
    entry = entry.assign(Entry=0, Date=pd.Timestamp(year, 1, 1), Memo="Balance brought forward")
    return entry[POSTINGS.columns]


@pytest.mark.parametrize("is_one_file", [True, False])
def test_an_opening_entry_restates_the_balances(tmp_path, is_one_file):
    parts = [YEARS[0], *(pd.concat([opening_entry(2024 + at), YEARS[1 + at]]) for at in (0, 1))]
    plan = plan_of(tmp_path, *([pd.concat(parts)] if is_one_file else parts[::-1]))
    assert_right(plan)
    assert not list(plan.notices) and "opening entries" in plan.year_end.reason


@pytest.mark.parametrize("is_emptied", [False, True])
def test_an_opening_entry_is_known_by_its_figures_alone(tmp_path, is_emptied):
    """Some ledgers also bring every balance to nil on the last day of the year."""
    entries = pd.concat([opening_entry(2024), opening_entry(2025)]).assign(Memo="")
    eve = entries.assign(Date=entries.Date - pd.Timedelta(days=1), Net=-entries.Net)
    whole = pd.concat([POSTINGS, entries, *[eve] * is_emptied])
    if is_emptied:
        whole.loc[(whole.Entry == 0) & (whole.Date.dt.day == 1), "Memo"] = "Opening balance"
    assert_right(plan_of(tmp_path, whole.sort_values("Date", kind="stable")))


@pytest.mark.parametrize("is_paid", [False, True])
def test_a_standing_entry_is_no_opening_entry(tmp_path, is_paid):
    """A charge that is paid a month late always equals what is owed."""
    days = pd.date_range("2023-01-01", periods=36, freq="MS")
    owed = ("2100", "Accruals", -50.0), ("2200", "Other creditors", -30.0)
    rows = [(0, day, *side, "") for day in days for side in (("7100", "Insurance", 80.0), *owed)]
    for day in (days[1:] + pd.Timedelta(days=9))[: 35 * is_paid]:
        rows += [(0, day, code, name, -amount, "") for code, name, amount in owed]
        rows.append((0, day, "1000", "Bank", -80.0, ""))
    plan = plan_of(tmp_path, pd.concat([POSTINGS, pd.DataFrame(rows, columns=POSTINGS.columns)]))
    expected = [50] * 36 if is_paid else list(range(50, 1850, 50))
    assert plan.histories["2100 / Accruals"].values.tolist() == expected
    assert plan.histories["7100 / Insurance"].values.tolist() == [80] * 36


def test_an_opening_entry_is_checked_against_the_postings(tmp_path):
    plan = plan_of(tmp_path, *YEARS[:2], pd.concat([opening_entry(2025, 75.0), YEARS[2]]))
    gaps = plan.histories["1000 / Bank"].values - natural_figures(POSTINGS).Bank
    assert gaps.tolist() == approx([0] * 24 + [75] * 12, abs=1e-6)
    (notice,) = plan.notices
    assert "opening balances of Jan 2025 differ" in notice and "'1000 / Bank' by 75" in notice


@pytest.mark.parametrize("is_one_file", [True, False])
def test_a_renamed_account_goes_by_its_latest_name(tmp_path, whole, is_one_file):
    parts = [YEARS[0].replace({"Bank": "Current account", "Sales": "Turnover"}), *YEARS[1:]]
    plan = plan_of(tmp_path, *([pd.concat(parts)] if is_one_file else parts))
    assert outline(plan) == whole and plan.was["1000 / Bank"] == "1000 / Current account"


def test_parts_in_two_currencies_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"part 0.csv is in GBP and part 1.csv is in EUR"):
        plan_of(tmp_path, YEARS[0].assign(Currency="GBP"), YEARS[1].assign(Currency="EUR"))


def test_the_side_may_be_plus_or_minus_one(tmp_path):
    rows = POSTINGS.assign(Montant=POSTINGS.Net.abs(), Sens=np.where(POSTINGS.Net > 0, "+1", "-1"))
    assert_right(plan_of(tmp_path, rows.drop(columns="Net")))


def test_the_base_currency_is_preferred_to_the_source_currency(tmp_path):
    sides = {"Debit": POSTINGS.Net.clip(0), "Credit": (-POSTINGS.Net).clip(0)}
    columns = {f"{side} (Source)": 1.25 * amounts for side, amounts in sides.items()}
    columns |= {f"{side} (GBP)": amounts for side, amounts in sides.items()}
    assert_right(plan_of(tmp_path, POSTINGS.drop(columns="Net").assign(**columns)))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Trade debtors", "Accrued income", "asset"),
        ("Trade creditors", "Deferred income", "liability"),
    ],
)
def test_an_accounts_side_shows_its_type(tmp_path, old, new, expected):
    books = plan_of(tmp_path, POSTINGS.replace({old: new})).books
    assert books.lines[f"{CODES[old]} / {new}"].account.type == expected


@pytest.mark.parametrize("shape", ["postings", "sides", "version"])
def test_a_budget_may_have_any_shape_that_actuals_have(tmp_path, shape):
    budget = YEARS[2][YEARS[2]["Account name"].isin(FLOWS)]
    budget = budget.assign(
        Date=budget.Date + pd.DateOffset(years=1), Net=(1.1 * budget.Net).round()
    )
    expected = budget.groupby("Account name").Net.sum().abs()
    if shape == "version":
        both = pd.concat([POSTINGS.assign(Version="Actual"), budget.assign(Version="Budget")])
        plan = plan_of(tmp_path, both)
    else:
        sided = budget.assign(Debit=budget.Net.clip(0), Credit=(-budget.Net).clip(0))
        rows = sided.drop(columns="Net") if shape == "sides" else budget
        rows.to_csv(tmp_path / "budget.csv", index=False)
        plan = plan_of(tmp_path, POSTINGS, more="budget: budget.csv")
    assert_right(plan)
    for name in FLOWS:
        assert plan.budgets.years[f"{CODES[name]} / {name}"][2026].figure == approx(expected[name])
