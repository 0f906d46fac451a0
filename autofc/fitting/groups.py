"""A group of series that are forecast together, and the report on its model."""

from typing import NamedTuple

from autofc.models.transforms import Transform
from autofc.models.var.options import JointOptions
from autofc.tabular import Table


class Group(NamedTuple):
    """Series that are forecast together."""

    name: str
    members: dict[str, Transform]
    options: JointOptions


class GroupReport(NamedTuple):
    """What became of a group: its model and the tests that chose it, or why it has none."""

    name: str
    verdict: str
    tables: tuple[Table, ...] = ()
