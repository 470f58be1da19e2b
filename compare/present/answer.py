"""`answer`: solve a scenario, and say what comes of it."""

import branching
import renewal
from compare.engines import as_outbreak, simulator_for
from compare.present import words
from compare.questions.solution import simulated_over_priors
from compare.questions.threshold import main_thresholds
from scenarios import CONTROL, MEAN_SIZE, MEAN_UNSTOPPED, WORKLOAD, AnyScenario, R


def answer(
    scenario: AnyScenario,
    method: str = "exact",
    *,
    thresholds: bool = True,
    chance: bool = True,
    cost: bool = False,
    uncertainty: renewal.Uncertainty | None = None,
    seed: int | None = None,
) -> str:
    """Say in plain words whether the outbreak is controlled: by theory, or like `solve` by simulation if it must be.

    Parameters
    ----------
    scenario
        What to answer for.
    method
        The theory's method: "exact" or "published".
    thresholds
        Whether to add how good and how fast the main measures must be. Only the theory does.
    chance
        Whether to add the chance that an outbreak which can grow dies out anyway.
    cost
        Whether to add the mean size of an outbreak, and the work for each case.
    uncertainty
        Draws from the scenario's priors, in place of the solution's own.
    seed
        For a scenario that is beyond the theory. Without it, the answer states the one chosen.

    Returns
    -------
    str
        A few sentences, for people. Code should use `renewal.solve`.

    Raises
    ------
    InputError
        If a seed is given to the theory, or the published method to the simulator.

    Examples
    --------
    >>> import compare, scenarios
    >>> compare.answer(scenarios.load("kucharski2020/full-tracing"), thresholds=False)[:37]
    'Yes, these measures stop the outbreak'
    """
    if simulator := simulator_for(scenario, None, None, seed, method):
        outbreak = as_outbreak(scenario)
        asked = [R, *([CONTROL] if chance else []), *([MEAN_SIZE, MEAN_UNSTOPPED, *WORKLOAD] if cost else [])]
        found = branching.simulate(outbreak, seed=simulator.seed, quantities=asked)
        priors = uncertainty.over_priors if uncertainty else simulated_over_priors(found)
        return words.tables.sentences(
            words.answers.simulation_opening(found, priors),
            words.answers.cost_in_words(outbreak, lambda name: found.estimate(name).value, how=True) if cost else "",
            words.answers.simulated_with(outbreak, found.seed),
        )
    solution = renewal.solve(scenario, method)
    return words.tables.sentences(
        words.answers.answer_for(scenario, solution, (uncertainty or solution).over_priors, chance),
        words.thresholds.requirements(scenario, main_thresholds(scenario, method)) if thresholds else "",
        words.answers.cost_in_theory(solution, how=True) if cost else "",
    )
