"""What values given to keys did to a scenario's priors, in words."""

from collections.abc import Iterable, Mapping

from scenarios.keys.base import BaseScenario
from scenarios.varying.varied import Varied


def the_priors_on(names: Iterable[str]) -> str:
    *rest, last = names
    return f"the priors on {', '.join(rest)} and {last}" if rest else f"the prior on {last}"


def notes_on_priors(scenario: BaseScenario, dropped: Mapping[str, str], given: Iterable[str]) -> list[str]:
    """`dropped` is as `dropped_priors` collects it, and `given` holds the keys that were set."""
    gone = {name: cause for name, cause in dropped.items() if name not in scenario.uncertainty}
    notes = [
        f"The value given to {cause} drops {the_priors_on(name for name in gone if gone[name] == cause)}."
        for cause in dict.fromkeys(gone.values())
    ]
    if notes:
        left = "The other priors remain." if scenario.uncertainty else "No prior remains."
        notes = [" ".join([*notes, left])]
    for key in given:
        if moving := [
            name for name in scenario.uncertainty if name != key and Varied(scenario, (name,)).displaces(key)
        ]:
            notes.append(f"The value given to {key} does not hold in draws from {the_priors_on(moving)}.")
    return notes
