"""Turn the user's settings for lines into proposals, which mostly outrank inferred ones.

The settings come from the config, and from edits to the workbook's Lines sheet.
"""

from collections.abc import Iterable, Iterator

from autofc.accounting import KIND_OF_MEMO, KIND_OF_TYPE, TYPE_OF_ROLE, claim_of
from autofc.books.draft import Draft, ledger_accounts
from autofc.books.histories import closed, not_yet_open
from autofc.config.schema import Correction, SeriesSection
from autofc.config.series_list import Names, entries_for
from autofc.errors import placed
from autofc.notes import info, status_of
from autofc.proposals import STATED, Proposal

# The lower priority given to a `kind` (flow, balance or rate) that the user set for many lines at
# once, or only implied by a type or role. A line's own formula can then overrule it.
GENERAL_RANK = STATED // 2
KEYS = ("kind", "type", "role")


def stated(line: str, field: str, value: object, claim: str = "", rank: int = STATED) -> Proposal:
    return Proposal(line, field, value, claim, "the config says so", "config", rank, sure="certain")


def account_settings(draft: Draft) -> Iterator[Proposal]:
    """Apply the config's `kind`, `type` and `role` for each ledger account, as proposals.

    They apply to that account in every entity or department.
    """
    for label, reads in ledger_accounts(draft).items() if _has_settings(draft) else ():
        entries = [e for name in (reads[0].name, label) for e in entries_for(name, draft.config)]
        yield from (
            p._replace(field=f"account {p.field}") for p in _entry_proposals(label, entries)
        )


def series_settings(draft: Draft) -> Iterator[Proposal]:
    brief, config = draft.brief, draft.config
    names = [each.name for each in config.totals] + [each.name for each in config.formulas]
    rows = map(Names(draft.dataset.series).find, names)
    return _settings(draft, (*draft.chosen, *brief.drivers, *brief.used, *filter(None, rows)))


def derived_settings(draft: Draft) -> Iterator[Proposal]:
    return _settings(draft, (name for name in draft.derived if name not in draft.chosen))


def _has_settings(draft: Draft) -> bool:
    entries = (draft.config.defaults, *draft.config.series)
    return any(entry.model_fields_set.intersection(KEYS) for entry in entries)


def _settings(draft: Draft, names: Iterable[str]) -> Iterator[Proposal]:
    defaults = draft.config.defaults
    for name in dict.fromkeys(names) if _has_settings(draft) else ():
        proposals = list(_entry_proposals(name, draft.choice(name).entries))
        if "kind" in defaults.model_fields_set:
            claim = claim_of("kind", defaults.kind)
            yield stated(name, "kind", defaults.kind, claim, GENERAL_RANK)._replace(weight=-0.5)
        yield from proposals


def _entry_proposals(name: str, entries: list[SeriesSection]) -> Iterator[Proposal]:
    """Yield a proposal for each `kind`, `type` and `role` that a line's config entries set.

    A role also implies a type, and a type implies a kind. Where entries disagree, the later wins.
    """
    for at, entry in enumerate(entries):
        given = {
            key: value
            for key in KEYS
            if key in entry.model_fields_set and (value := getattr(entry, key))
        }
        type_ = given.get("type") or TYPE_OF_ROLE.get(given.get("role", ""))
        kind = KIND_OF_TYPE.get(type_ or "") or KIND_OF_MEMO.get(given.get("role", ""))
        for key, value in ({"type": type_, "kind": kind} | given).items():
            if value:
                is_general = key == "kind" and not (entry.name and key in given)
                proposal = stated(
                    name, key, value, claim_of(key, value), GENERAL_RANK if is_general else STATED
                )
                if isinstance(entry, Correction):
                    proposal = proposal._replace(
                        origin="revision", reason="the Lines sheet says so"
                    )
                yield proposal._replace(weight=at if key in given else at - len(entries))


def openings_and_closures(draft: Draft) -> Iterator[Proposal]:
    """Propose histories for the lines that have not yet opened, and for those that have closed.

    A line with overrides but no figures gets a history of one zero. A line with the `closed`
    setting is marked as closed after that period, and its later blanks become zeros.
    """
    dataset, calendar, histories = draft.dataset, draft.dataset.calendar, {}
    for name in filter(None, map(Names(draft.histories).find, draft.brief.overridden)):
        series = draft.histories[name]
        if not len(series.values) and status_of(series.notes) != "failed":
            histories[name] = not_yet_open(series, draft.origin)
    for name, choice in draft.choices.items():
        if typed := choice.stated("closed"):
            with placed(choice.place):
                last = calendar.period_of(dataset.months(typed, "closed")[-1])
            note = info(f"It is nil after {calendar.label(last)} (`closed`).")
            series = histories.get(name) or draft.histories[name]
            histories[name] = closed(series, last, draft.origin).noting(note)
    return (Proposal(name, "history", series, rank=1) for name, series in histories.items())
