"""The answer in words: whether the measures stop the outbreak, which step would gain most, and what it costs."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress

import numpy as np

import branching
import renewal
from compare.engines import refusal
from compare.present.words.tables import (
    AT_STATED_VALUES,
    LEAST_GAIN,
    applies,
    caps,
    figure,
    index_cases,
    percent,
    sentences,
    step_of,
    whom,
)
from scenarios import (
    CONTROL,
    MEAN_SIZE,
    MEAN_UNSTOPPED,
    WORKLOAD,
    Absence,
    Answer,
    AnyScenario,
    DataFrame,
    Estimate,
    Quantity,
    Scenario,
    cautions,
    in_a_list,
)

SURE = 0.975  # the share of draws that must agree for a plain yes or no: then R's 95% interval excludes 1
CHECKED_PART = "This is of the last phase, with no queue and nobody used up: the theory goes no further."


def _number(number: float) -> str:
    return f"{number:.2f}" if abs(number - 1) > 0.005 else f"{number:.4f}"


def _uncontrolled(scenario: AnyScenario, r0: float) -> float:
    """R with no intervention."""
    return r0 * (1 - scenario.traits.immune)


def _finding(scenario: AnyScenario, stops: bool, r0: float | None) -> str:
    if not scenario.intervenes:
        return f"no measures are taken, and the outbreak {'dies out by itself' if stops else 'can grow'}"
    if stops and scenario.traits.has_capacity:
        return "while no queue forms, these measures make the outbreak decline"
    if stops and (day := scenario.traits.settled_day):  # no plain yes, as the outbreak may pass any cap first
        when = "begin" if day == scenario.traits.response_day else "are at full strength"
        when += f", on {scenario.traits.settled}"
        return f"once these measures {when}, the outbreak declines, but it may be large by then"
    if stops and r0 is not None and _uncontrolled(scenario, r0) < 1:
        return "the outbreak dies out, as it would without these measures"
    return f"these measures {'stop' if stops else 'do not stop'} the outbreak"


def _verdict(scenario: AnyScenario, stops: bool, r0: float | None, is_sure: bool) -> str:
    finding = _finding(scenario, stops, r0)
    if not is_sure:
        return f"At the stated values, {finding}"
    is_plain = scenario.intervenes and not (stops and (scenario.traits.settled_day or scenario.traits.has_capacity))
    return f"{'Yes' if stops else 'No'}, {finding}" if is_plain else finding.capitalize()


def _figures(scenario: AnyScenario, solution: renewal.AnySolution) -> str:
    figures = f"R is {_number(solution.reproduction_number)}"
    if scenario.intervenes:
        figures += f", against {_number(_uncontrolled(scenario, solution.r0))} with no intervention"
    if immune := scenario.traits.immune:
        figures += f" (R0 is {_number(solution.r0)}, and {100 * immune:g}% of people are immune)"
    with suppress(renewal.ConvergenceError):
        rate = solution.growth_rate
        if rate and abs(solution.reproduction_number - 1) > solution.error:
            days = np.log(2) / abs(rate)
            every = f"{days:.1f}" if days < 100 else f"{float(f'{days:.2g}'):,.0f}"
            figures += f", and new cases {'halve' if rate < 0 else 'double'} every {every} days"
    return figures


def _verdict_over_priors(
    scenario: AnyScenario, priors: renewal.OverPriors, stated: Answer | Estimate, r0: float | None, figures: str
) -> str:
    """Yes or no only if R's interval over the `priors` lies to one side of 1, and so does the `stated` R."""
    share, low, high = priors.share_controlled or 0, priors.low or 0, priors.high or 0
    number, is_simulated = float(stated.value or 0), isinstance(stated, Estimate)
    if abs(number - 1) > (stated.error or 0) and (share if number < 1 else 1 - share) >= SURE:
        start = _verdict(scenario, number < 1, r0, is_sure=True)
    else:
        question = "these measures stop the outbreak" if scenario.intervenes else "the outbreak dies out by itself"
        start = f"It is uncertain whether {question}"
    draws = f"{priors.draws} draws" if is_simulated else "draws"
    # Rounded as they are shown. A stated value can be at the very end of its prior, such as a share of 0.
    is_inside = np.round(low, 2) <= np.round(number, 2) <= np.round(high, 2)
    return sentences(
        f"{start}: R is below 1 in {percent(share)} of {draws} from the scenario's priors",
        f"(95% interval for R: {_number(low)} to {_number(high)}). At the stated values {figures}.",
        "" if is_inside else "That is outside the interval, since the priors lie to one side of those values.",
    )


def opening(scenario: AnyScenario, solution: renewal.AnySolution, priors: renewal.OverPriors | None) -> str:
    """The verdict over the `priors`. With none, it is at the stated values."""
    number, figures = solution.reproduction_number, _figures(scenario, solution)
    if priors is not None and priors.share_controlled is not None:
        # With no intervention, R would be this many times as high.
        r0 = solution.r0 * (priors.high or 0) / number if number else solution.r0
        return _verdict_over_priors(scenario, priors, Answer(number, solution.error), r0, figures)
    if abs(number - 1) <= solution.error:
        return f"The outbreak is on the threshold of control: {figures}."
    doubt = "Some of those values are uncertain, and that is not allowed for." if scenario.uncertainty else ""
    verdict = _verdict(scenario, number < 1, solution.r0, is_sure=not doubt)
    return sentences(f"{verdict}: {figures}.", doubt, priors.failure if priors else "")


def chance_in_theory(solution: renewal.AnySolution) -> str | None:
    """How often an outbreak that can grow dies out anyway. None if the theory cannot say."""
    if not isinstance(solution, renewal.Solution) or solution.reproduction_number <= 1:
        return ""
    if (chance := solution.answers([CONTROL])[CONTROL].value) is None:
        return None
    the = "At those values the" if solution.scenario.uncertainty else "The"
    return f"{the} chance that an outbreak from {index_cases(solution.scenario)} dies out anyway is {percent(chance)}."


def _share_that_died_out(simulation: branching.Simulation) -> str:
    """With its interval, unless that would only say the same again."""
    found, died_out = simulation.control_probability, simulation.endings["extinct"]
    if died_out in (0, found.runs):
        return "all" if died_out else "none"
    share, low, high = (percent(each or 0) for each in (found.value, found.low, found.high))
    return share if low == high else f"{share} ({low} to {high})"


def chance_by_simulation(simulation: branching.Simulation, uncontrolled: branching.Simulation | None = None) -> str:
    scenario = simulation.scenario
    words = (
        f"Of {simulation.control_probability.runs:,} simulated outbreaks from {index_cases(scenario)}, "
        f"{_share_that_died_out(simulation)} died out before {caps(scenario)}"
    )
    if uncontrolled is None or not scenario.intervenes:
        return f"{words}."
    return f"{words}, against {percent(float(uncontrolled.control_probability))} with no intervention."


def late_response(scenario: AnyScenario) -> str:
    """R and r are limits, so they say nothing of the days before the response, of a queue, or of people used up."""
    traits, day = scenario.traits, scenario.traits.settled_day
    until = "nobody is isolated or traced" if day == traits.response_day else "the response is still changing"
    late = f"R and the growth rate apply only after {traits.settled}: until then {until}." if day else ""
    people = scenario.get("population.size") if traits.is_finite else 0
    used_up = f"R and the growth rate are before any of the {people:,} people are used up, which lowers them."
    return sentences(late, used_up if people else "", *cautions.of_queues(scenario))


def simulated_with(scenario: AnyScenario, seed: int | None) -> str:
    """That an answer is by simulation; and why, if the theory refuses the scenario."""
    return sentences(refusal(scenario), f"By simulation, with seed {seed}.")


def _by_simulation(
    simulation: branching.Simulation | branching.SurveySimulation, priors: renewal.OverPriors | None = None
) -> str:
    number, scenario = simulation.reproduction_number, simulation.scenario
    if number.value is None or number.low is None or number.high is None:
        return f"Simulation gives no R: {number.reason}."
    figures = f"R is {_number(number.value)} ({_number(number.low)} to {_number(number.high)}) by simulation"
    if priors is not None and priors.share_controlled is not None:
        return _verdict_over_priors(scenario, priors, number, None, figures)
    if number.low <= 1 <= number.high:
        return f"The outbreak is too near the threshold of control to call: {figures}."
    return f"{_verdict(scenario, number.value < 1, None, is_sure=not scenario.uncertainty)}: {figures}."


def simulated_opening(simulation: branching.Simulation, priors: renewal.OverPriors | None = None) -> str:
    """The opening where the theory does not apply. Without `priors`, it is at the stated values."""
    scenario, doubt = simulation.scenario, "The other figures are at those values too."
    if priors is None or priors.share_controlled is None or simulation.reproduction_number.error is None:
        doubt = "The scenario's priors are not allowed for: every figure is at the stated values."
    return sentences(
        _by_simulation(simulation, priors),
        doubt if scenario.uncertainty else "",
        priors.failure if priors and simulation.reproduction_number.error is not None else "",
        "" if scenario.traits.has_capacity else late_response(scenario),
    )


def simulation_opening(
    simulation: branching.Simulation | branching.SurveySimulation, priors: renewal.OverPriors | None = None
) -> str:
    """What a simulation says, of R and of the chance of dying out, as far as it was asked for them."""
    reason = simulation.reproduction_number.reason
    has_r = reason is None or reason.cause is not Absence.NOT_ASKED
    if not isinstance(simulation, branching.Simulation):
        return _by_simulation(simulation) if has_r else ""
    chance = "" if simulation.control_probability.value is None else chance_by_simulation(simulation)
    rate_alone = "" if simulation.growth_rate.value is None else late_response(simulation.scenario)
    return sentences(simulated_opening(simulation, priors) if has_r else rate_alone, chance)


def best_step(ranked: DataFrame) -> str:
    """From `renewal.improvements`. It is empty if no step surely gains anything."""
    if ranked.empty or not (best := ranked.iloc[0])["fall"] > max(best["error"], LEAST_GAIN):
        return ""
    step = step_of(best["value"], best["stepped"], best["unit"])
    return (
        f"The step that would gain most is in “{best['label']}”, from {step}, "
        f"which would lower R by {best['fall']:.2g}, to {best['reproduction_number']:.2f}."
    )


def steps_by_origin(ranked: DataFrame, measured: Collection[str], number: str = "R") -> str:
    """The best step from a value that was measured, and the best from values that are only assumed."""

    def steps(rows: DataFrame) -> str:
        return "; and one in ".join(
            f"“{row.label}”, from {step_of(row.value, row.stepped, row.unit)}, "
            f"would lower {number} by {row.fall:.2g}, to {row.reproduction_number:.2f}"
            for row in rows.itertuples()
        )

    gaining = ranked[ranked["fall"] > np.maximum(ranked["error"], LEAST_GAIN)]
    is_measured = gaining["key"].isin(measured)
    known, assumed = steps(gaining[is_measured][:2]), steps(gaining[~is_measured][: 1 if is_measured.any() else 2])
    return sentences(
        f"Among the measured values, a step in {known}." if known else "",
        "" if measured else "These data measure nothing of the response.",
        f"Among the values only assumed, which should be checked first, a step in {assumed}." if assumed else "",
    )


def answer_for(
    scenario: AnyScenario, solution: renewal.AnySolution, priors: renewal.OverPriors | None, chance: bool = True
) -> str:
    dying_out = chance_in_theory(solution) if chance else ""
    if dying_out is None:
        dying_out = "A small outbreak may still die out by chance; `containable simulate` says how often."
    return sentences(opening(scenario, solution, priors), late_response(scenario), dying_out)


def uninfected_note(scenario: Scenario, how: bool = False) -> str:
    """With `how`, for someone who can change the scenario, it names the key."""
    if not scenario.traces:
        return ""
    if daily := scenario.tracing.contacts_per_day:
        immune = "Those who are immune are among them, and are traced and quarantined like anyone else."
        return sentences(
            f"The workload includes uninfected contacts, at {daily:g} a day.", immune if scenario.traits.immune else ""
        )
    return sentences(
        "The workload counts infected people only, so it is far below a real one.",
        "To count uninfected contacts too, set tracing.contacts_per_day." if how else "",
    )


def workload_note(scenario: Scenario, how: bool = False) -> str:
    """What the counts include, and what they do not."""
    tests = scenario.last_phase.screening.tests_per_day
    screening = f"Screening adds {figure(1000 * tests, 3)} tests a day for every 1,000 people." if tests else ""
    return sentences(uninfected_note(scenario, how), screening)


def size_in_words(size: float | None, unstopped: float | None) -> str:
    """An infection that a vaccine stops is still a case to the model, but not to a reader."""
    if size is None or unstopped is None or unstopped == size:
        return f"{figure(size, 3)} cases"
    stopped = f"the vaccine stops {figure(size - unstopped, 3)}, leaving {figure(unstopped, 3)}"
    return f"{figure(size, 3)} infections ({stopped})"


def cost_in_words(
    scenario: Scenario, value_of: Callable[[Quantity], float | None], how: bool = False, over_priors: bool = False
) -> str:
    counts = {count: value_of(count) for count in WORKLOAD if applies(count, scenario)}
    listed = [
        f"{figure(value, 3)} {count.noun.removesuffix(' per case')}{whom(count, scenario)}"
        for count, value in counts.items()
        if value
    ]
    said = []
    if size := value_of(MEAN_SIZE):
        cases = size_in_words(size, value_of(MEAN_UNSTOPPED))
        said.append(f"One introduced case leads to {cases} on average, itself included.")
    if listed:
        said += [f"The mean work for each case is {in_a_list(listed)}.", workload_note(scenario, how)]
    basis = "These are means over draws from the priors, by simulation." if over_priors else AT_STATED_VALUES
    return sentences(*said, basis if said and scenario.uncertainty else "")


def cost_in_theory(solution: renewal.AnySolution, how: bool = False) -> str:
    """Empty for a survey, and where no measures are taken."""
    if not isinstance(solution, renewal.Solution) or not solution.scenario.intervenes:
        return ""
    with suppress(renewal.ConvergenceError):
        return cost_in_words(solution.scenario, solution.value_of, how)
    return "The theory cannot give the workload here; simulation can."
