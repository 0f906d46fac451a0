"""Turn the config's `groups` into groups of the plan's series."""

from autofc import limits
from autofc.config.groups import GroupSection
from autofc.config.series_list import Names
from autofc.errors import ConfigError
from autofc.fitting.groups import Group
from autofc.fitting.task import Task
from autofc.models.transforms import NONE, SCALES, Transform


def define_groups(sections: tuple[GroupSection, ...], tasks: list[Task]) -> list[Group]:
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


def _transform(section: GroupSection, task: Task) -> Transform:
    """The group's transformation; or else the series' own, if it has just one."""
    if section.transform:
        return SCALES[section.transform].transform
    scales = task.settings.options.scales
    return scales[0].transform if len(scales) == 1 and not scales[0].estimated else NONE
