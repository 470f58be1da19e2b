"""Who obeys quarantine and isolation, and what that leaves of their transmission."""

from dataclasses import dataclass

import numpy as np

from scenarios import Scenario


@dataclass(frozen=True)
class Leaks:
    """The mean share of transmission left under quarantine, isolation and both, over who obeys what."""

    quarantined: float
    isolated: float
    both: float

    @property
    def late_trace(self) -> float:
        """What a trace removes from a case that is already isolated."""
        gain = self.isolated - self.both
        return gain if gain > 1e-14 else 0.0


def obedience(scenario: Scenario) -> list[tuple[float, float, float]]:
    """Each way of obeying: its probability, and the share of transmission left in quarantine and isolation."""
    quarantine, isolation = scenario.quarantine_compliance, scenario.isolation.compliance
    both = min(quarantine, isolation)
    ways = [
        (both, scenario.quarantine.leak, scenario.isolation.leak),
        (quarantine - both, scenario.quarantine.leak, 1.0),
        (isolation - both, 1.0, scenario.isolation.leak),
        (1 - max(quarantine, isolation), 1.0, 1.0),
    ]
    return [way for way in ways if way[0] > 0]


def leaks(scenario: Scenario) -> Leaks:
    chance, quarantined, isolated = np.array(obedience(scenario)).T
    return Leaks(chance @ quarantined, chance @ isolated, chance @ np.minimum(quarantined, isolated))
