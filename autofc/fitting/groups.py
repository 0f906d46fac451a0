"""A group of series that are forecast together, and the report on its model."""

from typing import TYPE_CHECKING, NamedTuple

from autofc import limits
from autofc.errors import ConfigError
from autofc.fitting.task import Task
from autofc.models.transforms import NONE, SCALES, Transform
from autofc.models.var.options import JointOptions
from autofc.tabular import Table

if TYPE_CHECKING:
    from autofc.config.schema import GroupSection


class Group(NamedTuple):
    """Series that are forecast together."""

    name: str
    members: dict[str, Transform]
    options: JointOptions


class GroupReport(NamedTuple):
    """A group's outcome: its model and the tests that chose it, or why it has no model."""

    name: str
    verdict: str
    tables: tuple[Table, ...] = ()


def define_groups(sections: "tuple[GroupSection, ...]", tasks: list[Task]) -> list[Group]:
    """Build a `Group` from each entry under `groups` in the config.

    The series names that the user typed are matched to the series in `tasks`.
    """
    # Imported here so that worker processes, which load this module, avoid the slow import of the
    # config schema.
    from autofc.config.series_list import Names

    by_name = {task.series.name: task for task in tasks}
    names, groups, taken = Names(by_name), [], set[str]()
    for section in sections:
        key = f"groups: {section.name}"
        members = list(
            dict.fromkeys(name for typed in section.series for name in names.require(typed, key))
        )
        if not 2 <= len(members) <= limits.GROUP:
            raise ConfigError(
                f"`{key}` has {len(members)} series. Give it from 2 to {limits.GROUP}."
            )
        for name in taken.intersection(members):
            raise ConfigError(f"`{key}`: '{name}' is in another group too. Keep it in one.")
        taken.update(members)
        transforms = {name: _transform(section, by_name[name]) for name in members}
        groups.append(Group(section.name, transforms, section.options()))
    return groups


def _transform(section: "GroupSection", task: Task) -> Transform:
    """The transformation to apply to one series of a group.

    The group's own setting comes first. Without one, the series is transformed only if its own
    settings allow exactly one fixed transformation.
    """
    if section.transform:
        return SCALES[section.transform].transform
    scales = task.settings.options.scales
    return scales[0].transform if len(scales) == 1 and not scales[0].estimated else NONE
