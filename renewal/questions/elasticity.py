"""How strongly R responds to each key."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renewal.questions.surface import Progress
from renewal.solution import solve
from scenarios import Distribution, InputError, Scenario, SurveyScenario
from scenarios.distributions.delays import Delay
from scenarios.values import Number

if TYPE_CHECKING:
    import pandas as pd

_STEP = 0.04


def _stretched(delay: Distribution, factor: float) -> Distribution:
    """The same shape, with every time multiplied by `factor`."""
    names = {"fixed": ("value",), "exponential": ("mean",), "scipy": ("loc", "scale")}.get(delay.family, ("mean", "sd"))
    shift = ("shift",) if "shift" in delay.parameters else ()
    return delay.replace({name: delay.parameter(name) * factor for name in (*names, *shift)})


def _scalings(scenario: Scenario | SurveyScenario) -> Iterator[tuple[str, str, float, Callable[[float], Any]]]:
    """Each key that has a proportional change: its name, label and value, and its value when scaled."""
    keys = {key.name: key for key in scenario.list_keys()}
    for name, key in keys.items():
        parent, _, parameter = name.rpartition(".")
        if name.startswith("outbreak.") or scenario.unused(name):
            continue
        if isinstance(key.kind, Delay) and not key.kind.offset and key.value is not None:
            if key.value.mean > 0 and key.value.family != "daily":
                yield name, key.label, key.value.mean, lambda factor, d=key.value: _stretched(d, factor)  # type: ignore[misc]
        elif isinstance(key.kind, Number) and key.value and np.isfinite(key.value):
            own = parent not in keys or (parent.endswith("around_onset") and parameter in keys[parent].value.parameters)
            if own:
                yield name, key.label, key.value, lambda factor, value=key.value: value * factor  # type: ignore[misc]


def elasticities(scenario: Scenario | SurveyScenario, *, progress: Progress | None = None) -> "pd.DataFrame":
    """d log R / d log(key) for every numeric key, largest first. A delay is stretched as a whole.

    Keys at 0 or infinity have no proportional change and are left out, as are tables of daily probabilities.
    """
    import pandas as pd

    centre = solve(scenario)
    if centre.reproduction_number == 0:
        raise InputError("R is 0, so it has no elasticities. Choose a scenario with some transmission.")
    scalings, rows = list(_scalings(scenario)), []
    for done, (name, label, value, scaled) in enumerate(scalings, start=1):
        solved = {0: centre}
        # Central differences; or one-sided, where the key is at the edge of its range or of the theory.
        for step in (-1, 1, -2, 2):
            try:
                if len(solved) < 3:
                    solved[step] = solve(scenario.replace({name: scaled(1 + step * _STEP)}))
            except InputError:
                continue
        if len(solved) == 3:
            weights = np.linalg.inv(np.vander(np.array(list(solved)) * _STEP, increasing=True))
            numbers = np.array([s.reproduction_number for s in solved.values()]) / centre.reproduction_number
            noise = np.abs(weights[1]) @ [s.error for s in solved.values()] / centre.reproduction_number
            rows.append((name, label, value, weights[1] @ numbers, noise + abs(weights[2] @ numbers) * _STEP / 4))
        if progress:
            progress(done, len(scalings))
    frame = pd.DataFrame(rows, columns=["key", "label", "value", "elasticity", "error"])
    return frame.sort_values("elasticity", key=abs, ascending=False, ignore_index=True)
