"""What vetting has found."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Fault(NamedTuple):
    status: str  # of the gauge: ok, stuck, broken, reversed or disagrees
    message: str


@dataclass
class Findings:
    """Each key is (gauge, group), a group, or (group, unknown)."""

    least: np.ndarray  # [group, unknown]: the half width that an interval needs, on the unit cube
    gauges: dict[tuple[int, int], Fault] = field(default_factory=dict)
    missed: dict[int, list[str]] = field(default_factory=dict)  # these groups are a `poor_fit`
    withheld: dict[tuple[int, int], str] = field(default_factory=dict)  # and so are these
    remarks: dict[tuple[int, int], list[str]] = field(default_factory=dict)

    def miss(self, group: int, message: str) -> None:
        own = self.missed.setdefault(int(group), [])
        own += [message] * (message not in own)

    def condemn(self, gauge: int, group: int, fault: Fault) -> None:
        self.gauges[int(gauge), int(group)] = fault
        self.miss(group, fault.message)

    def remark(self, group: int, unknown: int, message: str) -> None:
        self.remarks.setdefault((int(group), int(unknown)), []).append(message)


def joined(names: list[str]) -> str:
    shown = names[:8] + [f"{len(names) - 8:,} more"] * (len(names) > 8)
    return ", ".join(shown[:-1]) + " and " * (len(shown) > 1) + shown[-1]
