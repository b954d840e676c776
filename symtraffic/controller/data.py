"""What a controller consists of: all that its file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from symtraffic.controller.inputs import Inputs
from symtraffic.controller.machine import Part
from symtraffic.model.contracts import Contracts
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network


@dataclass(frozen=True, repr=False)
class ControllerData:
    network: Network
    demand: Demand
    spec: tuple[str, ...]
    parts: tuple[Part, ...]  # together they have every link and intersection once
    contracts: Contracts = field(default_factory=Contracts)
    sumo: Mapping[str, object] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=Inputs)
