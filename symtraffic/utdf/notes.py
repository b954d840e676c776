"""What the import found in a file or assumed about it, and for which signals and lane groups."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from symtraffic.text import listed

_NAMED_ON_THE_TERMINAL = 6


class Finding(Enum):
    """The first sentence of a fault stands alone on the terminal."""

    NO_VOLUMES_AT_ALL = (
        "The file has no volumes, so nothing arrives and no queue has a bound at these signals. "
        "Enter the counts in Synchro, and import it again."
    )
    NO_VOLUMES = "Signals with no volumes are left out."
    NO_TIMING = "Signals with no usable timing are left out."
    NO_GREEN = "Lane groups with traffic but no phase are left out."
    OVERLOADED = (
        "Overloaded lane groups get no queue bound. Their flow is at least 95% of their capacity. Each is assumed not "
        "to block the lanes beside it or the signal before it, and sends on all that its green allows."
    )
    UNBALANCED = (
        "Counts do not balance on these approaches. They differ by over a fifth, and 100 veh/h, from what the signal "
        "before sends. The approach's own count is kept: traffic leaves or joins between the signals."
    )
    SHORT_SPLIT = (
        "Splits are shorter than their minimum or pedestrian time. Their `min_green` is only the split that they have."
    )
    ESTIMATED = "Saturation flows are blank, and were estimated from the lanes and turns."
    ACTUATED = (
        "These signals are actuated, and the proof is about their maximum splits. That is what they show when every "
        "phase is busy. A phase that ends early moves the others, which is not modelled."
    )
    # The rest are no faults of the file.
    PERMITTED = (
        "A left turn that yields is sent at the file's permitted saturation flow, evenly over that green. "
        "None is counted as turning on the yellow."
    )
    UNLINKED = (
        "These lane groups are assumed to get random arrivals of their own volume, though a signal lies before them. "
        "Where that signal is modelled, the burst covers its platoon at any offset, unless the group is overloaded."
    )
    SHARED = (
        "A controller that runs several nodes is one intersection. A road between its nodes passes through an "
        "imagined intersection that is always green, so that its platoons and its storage are kept."
    )
    STAGES = (
        "The rings of these signals cannot be written as such, so each stage of the cycle is a movement of one ring. "
        "Retiming keeps that order of the stages."
    )
    ROUNDED = (
        "Cycles and splits are rounded to whole seconds. A lane group that would gain green by that has a longer "
        "`lost_time` instead."
    )

    @property
    def is_fault(self) -> bool:
        findings = list(Finding)
        return findings.index(self) <= findings.index(Finding.ACTUATED)


@dataclass
class Notes:
    details: dict[Finding, dict[str, str]] = field(default_factory=dict)  # by subject

    def add(self, finding: Finding, subject: object, detail: str = "") -> None:
        self.details.setdefault(finding, {})[str(subject)] = detail

    def warnings(self) -> Iterator[str]:
        for finding in Finding:
            if finding.is_fault and finding in self.details:
                headline = finding.value.split(". ")[0].rstrip(".")
                yield f"{headline}: {listed(self.details[finding], _NAMED_ON_THE_TERMINAL)}."


class Unusable(Exception):
    """Why one signal cannot be imported. The others still are."""
