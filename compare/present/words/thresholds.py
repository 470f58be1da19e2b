"""What would be enough, in words: the values of a key that meet a target."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import renewal
from compare.present.words.answers import SURE, late_response, simulated_with
from compare.present.words.tables import (
    amount,
    caps,
    figure,
    index_cases,
    percent,
    sentences,
    span,
)
from scenarios import (
    CONTROL,
    About,
    Absence,
    AnyScenario,
    Goal,
    Varied,
)

_Written = Callable[[float], str]


def in_words(ranges: Sequence[renewal.Range], between: renewal.Range, written: _Written = figure) -> str:
    """Ranges within `between`. An end of the search is not passed off as an end of the range."""

    def one(low: float, high: float) -> str:
        if (low == between[0]) == (high == between[1]):
            return f"from {written(low)} to {written(high)}"
        return f"below {written(high)}" if low == between[0] else f"above {written(low)}"

    return ", or ".join(one(*each) for each in ranges)


def beyond_words(found: renewal.Threshold, written: _Written = figure) -> str:
    return f"{in_words(found.beyond_theory, found.between, written)} is beyond the theory"


def requirement(scenario: AnyScenario, found: renewal.Threshold) -> str:
    """What one measure must be for control, as a clause."""
    varied, name = Varied(scenario, (found.key,)), scenario.describe(found.key).label.lower()
    written = partial(amount, unit=varied.kind(found.key).unit)
    if varied.flattened():
        name += " (the same for everyone)"
    cause, present = found.reason.cause if found.reason else None, scenario.in_force(found.key)
    now = f" (now {written(present)})" if isinstance(present, float) else ""
    if cause is Absence.NO_EFFECT:
        clause = f"{name} makes no difference, because {varied.blocked()[found.key].words}"
    elif cause is Absence.CONTROLLED_NOWHERE:
        searched = f"at any value {in_words([found.between], found.between, written)}"
        values = "whatever its value" if found.whole_range else searched
        clause = f"{name}{now} cannot bring control by itself, {values} (R is {found.number_range[0]:.2f} at best)"
    elif cause is Absence.CONTROLLED_EVERYWHERE:
        clause = f"control holds with {name} anywhere {in_words(found.controlled_ranges, (-1, -1), written)}"
    else:
        clause = f"control needs {name} {in_words(found.controlled_ranges, found.between, written)}{now}"
    return f"{clause}, though {beyond_words(found, written)}" if found.beyond_theory else clause


def _simulated(found: renewal.Threshold, scenario: AnyScenario) -> str:
    """The ranges, to the digits that an interval supports."""
    whole = scenario.number_kind(found.key).unit == "count"
    size = abs(found.threshold or 0) / found.error if found.error else 0
    digits = 5 if whole else min(math.ceil(math.log10(max(size, 100))) + 1, 6)
    ranges = in_words(found.controlled_ranges, found.between, partial(figure, digits=digits))
    if whole and len(found.crossings) == 1:
        ranges = f"at {found.threshold:,.0f} or {'more' if found.controlled == 'above' else 'less'}"
    end = "" if len(found.crossings) == 1 else f" for {figure(found.threshold, digits)}"
    return f"{ranges} (95% interval{end}: {span(found.low, found.high, digits)})"


def meaning_of(goal: Goal, scenario: AnyScenario, is_simulated: bool, varied: str = "") -> str:
    """What a reader must know about a target."""
    if goal.quantity != CONTROL:
        return late_response(scenario) if goal.quantity.about is About.LIMIT else ""
    start = "the outbreak" if varied == "outbreak.index_cases" else f"an outbreak from {index_cases(scenario)}"
    end = "the caps" if varied.startswith("outbreak.max") else caps(scenario)
    return f"Control means that {start} dies out {f'before {end}' if is_simulated else 'in the end, with no caps'}."


def _none_found(found: renewal.Threshold) -> str:
    """That there is none is claimed only if every value of the key is accounted for."""
    cause = found.reason.cause if found.reason else None
    if cause is Absence.TOO_CLOSE_TO_CALL:
        return f"No threshold could be shown: {found.reason}. Raise --runs."
    if cause is Absence.NO_EFFECT or (found.whole_range and not found.beyond_theory):
        return f"There is no threshold: {found.reason}."
    wider = " Other values were not searched, and a threshold may lie among them: set the range with --between LO HI."
    return f"No threshold was found: {found.reason}.{'' if found.whole_range else wider}"


def _where_met(found: renewal.Threshold, goal: Goal, scenario: AnyScenario) -> str:
    ranges = in_words(
        found.controlled_ranges,
        found.between,
        partial(figure, digits=3 if found.confidence or found.over_priors else 6),
    )
    if found.confidence:
        return f"For R to be below 1 in {100 * found.confidence:g}% of draws, {found.key} must be {ranges}."
    met = "The outbreak is controlled" if goal.is_control else f"The target of {goal.words} is met"
    if goal.is_control and late_response(scenario):
        met = "R is below 1"  # though the outbreak may be large before the response begins
    if found.method == "simulation":
        ranges = _simulated(found, scenario)
    elif not found.over_priors:  # beside whose spread the numerical error is nothing
        ranges += f" (± {found.error:.1g})"
    return f"{met} with {found.key} {ranges}."


def _allowing_for_priors(found: renewal.Threshold, priors: renewal.OverPriors) -> str:
    """The threshold's interval. An end of it that lies beyond the values searched is given in words."""
    if priors.share_always is None or priors.share_never is None:
        return f"The priors could not be used. {priors.failure}"
    always, never, searched = priors.share_always, priors.share_never, in_words([found.between], found.between)
    if always >= SURE:
        return f"Allowing for the priors, R is below 1 with any {found.key} {searched}, in {percent(always)} of draws."
    if never >= SURE:
        return f"Allowing for the priors, no {found.key} {searched} brings R below 1, in {percent(never)} of draws."
    values = "value" if found.whole_range else "value searched"
    easy, hard = f"any {values} will do", f"no {values} will do"
    below, above = (easy, hard) if priors.controlled == "above" else (hard, easy)
    low, high = (
        words if end is None else figure(end, 2)
        for end, words in ((priors.low, f"“{below}”"), (priors.high, f"“{above}”"))
    )
    middle = f"R is below 1 with {found.key} {priors.controlled} {figure(priors.median, 2)}"
    if priors.median is None:
        middle = f"most likely {easy if always > never else hard} for {found.key}, but that is uncertain"
    shares = [f"{words} in {percent(share)}" for words, share in ((easy, always), (hard, never)) if share >= 0.01]
    of_draws = f"{' and '.join(shares).capitalize()} of draws." if shares else ""
    return sentences(f"Allowing for the priors, {middle} (95% interval: {low} to {high}).", of_draws)


def threshold_in_words(found: renewal.Threshold, scenario: AnyScenario) -> str:
    goal, is_simulated = Goal.of(found.target), found.method == "simulation"
    finding = _where_met(found, goal, scenario) if found.crossings else _none_found(found)
    if found.resolution and not (found.reason and found.reason.cause is Absence.NO_EFFECT):
        finding += (
            f" The search ran {in_words([found.between], found.between)}, "
            f"in steps of up to {figure(float(f'{found.resolution:.2g}'))}."
        )
    for name, value in Varied(scenario, (found.key,)).held_in(found.key.rpartition(".")[0]).items():
        finding += f" Meanwhile {name} stays at {figure(value, 3)}."
    has_priors = not found.confidence and not all(map(Varied(scenario, (found.key,)).displaces, scenario.uncertainty))
    words = sentences(
        _allowing_for_priors(found, found.over_priors) if found.over_priors else "",
        f"At the stated values, {finding[0].lower() if finding[1] != ' ' else finding[0]}{finding[1:]}"
        if has_priors
        else finding,
        # Over draws, the answer before it has already said this.
        "" if found.confidence else meaning_of(goal, scenario, is_simulated, found.key),
        simulated_with(scenario, found.seed) if is_simulated else "",
        f"That sets aside the prior on {' and '.join(found.set_aside)}." if found.set_aside else "",
    )
    return f"{words}\nThe part {beyond_words(found)}. {found.beyond_reason}." if found.beyond_theory else words


def formula(found: renewal.Threshold) -> str:
    if (form := found.closed_form) is None:
        return "There is no closed form for this. The manual's page on thresholds says which scenarios have one."
    return f"In closed form, {found.key} = {form.expression}.\nIn LaTeX: {form.latex()}"


def requirements(scenario: AnyScenario, thresholds: Mapping[str, renewal.Threshold | None]) -> str:
    """How good and how fast the main measures must be, from `main_thresholds`."""
    clauses = [
        requirement(scenario, found)
        if found
        else f"varying {scenario.describe(key).label.lower()} is beyond the theory"
        for key, found in thresholds.items()
    ]
    stated = ", at the stated values" if scenario.uncertainty else ""
    return f"Changing one thing at a time{stated}: {'; '.join(clauses)}."
