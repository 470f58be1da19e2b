"""A fit to transmission pairs, in words."""

import math

from compare.present.words.data import ends_of
from compare.present.words.tables import aligned, caveats, figure
from renewal.estimation import FamilyFit, Fit, Timing, TimingFit
from scenarios import EARLIEST_BEFORE_ONSET, counted, name_rows

_NAMES = {Timing.GENERATION_TIME: "a generation time", Timing.AROUND_ONSET: "timing around onset"}
_TITLES = {
    Timing.GENERATION_TIME: "Generation time (days from the source's infection)",
    Timing.AROUND_ONSET: "Timing around onset (days from the source's onset)",
}


def _estimate(family: FamilyFit, name: str) -> str:
    def written(number: float | None, digits: int = 3) -> str:
        return f"{number:.1%}" if name == "presymptomatic" else figure(number, digits)

    found = family.estimates[name]
    if family.sd_runs_to_zero and None in (found.low, found.high) and name not in ("mean", "presymptomatic"):
        return f"{name} {ends_of(found, written)}"
    return f"{name} {written(found.value, 3 if name in ('mean', 'sd') else 4)} ({ends_of(found, written)})"


def _row(family: FamilyFit) -> tuple[str, ...]:
    return family.distribution.family, f"AIC {family.aic:.2f}", _estimate(family, "mean"), _estimate(family, "sd")


def _opening(fitted: TimingFit) -> str:
    origin = "infection" if fitted.timing is Timing.GENERATION_TIME else "the onset of symptoms"
    return (
        f"In days from {origin}, transmission has {_estimate(fitted, 'mean')} and {_estimate(fitted, 'sd')}. "
        f"That puts {fitted.implied_presymptomatic:.0%} of it before onset."
    )


def _assumed(found: Fit) -> list[str]:
    assumed, growing = found.assumed, int(found.pairs.growing.sum())
    incubation, rate, growth = assumed.incubation, assumed.growth_rate, "no growth"
    if rate:
        pace = f"{'doubling' if rate > 0 else 'halving'} in {math.log(2) / abs(rate):.3g} days"
        some = f" for {growing:,} of the pairs" if growing < len(found.pairs) else ""
        growth = f"growth of {rate:.3g} a day ({pace}){some}"
    cut_off = f"; no onset seen after {assumed.cut_off}" if assumed.cut_off else ""
    lines = [
        f"Assumed: an incubation period of mean {incubation.mean:.3g} days and sd {incubation.sd:.3g} "
        f"({incubation.family}); {growth}{cut_off}."
    ]
    if assumed.growth_from == "onsets" and assumed.onset_growth:
        lines.append(
            f"That rate is the onsets' own (standard error {assumed.onset_growth.se:.1g}), as they contradict the "
            "scenario's. To set another, give --growth-rate."
        )
    return lines


def _why_no_spread(fitted: TimingFit) -> str:
    """The cause, where the onsets alone show it."""
    observed, implied = fitted.serial_interval_sds
    if observed < implied:
        return (
            f"the serial intervals vary less (sd {observed:.2g} days) than the incubation period alone implies "
            f"({implied:.2g}). The one assumed may be too wide for these cases"
        )
    return "whole days and the incubation period are enough to explain how these pairs vary"


def _timing(found: Fit, fitted: TimingFit, show_all: bool) -> list[str]:
    if fitted.timing is Timing.AROUND_ONSET and not found.around_onset_fits:
        return [
            f"Timing around onset does not fit these pairs. Its best curve (AIC {fitted.aic:.2f}) lies mostly before "
            "infection, so all that is left of it is a tail that starts at infection, whenever symptoms come."
        ]
    rows = [
        (*_row(family), ", ".join(_estimate(family, name) for name in family.distribution.parameters))
        for family in (fitted.families if show_all else [fitted])
    ]
    lines = aligned(rows).splitlines() + [f"No {name} could be fitted: {why}." for name, why in fitted.failures.items()]
    if fitted.sd_runs_to_zero:
        lines.append(f"The sd runs to 0, so only its upper limit is given: {_why_no_spread(fitted)}.")
    if fitted.timing is Timing.AROUND_ONSET and (lost := found.share_before_infection) > 0.1:
        lines.append(
            f"Of the best, {lost:.0%} would fall before infection and is cut off. Its mean and sd ignore that."
        )
    share = fitted.presymptomatic
    span = "" if share.low == share.high else f" ({share.low:.1%} to {share.high:.1%})"
    lines += [
        f"Of these pairs, {share.value:.1%}{span} were transmitted before the day of the source's onset, and "
        f"{fitted.on_day_of_onset:.1%} on that day.",
        f"A scenario with this timing puts {fitted.implied_presymptomatic:.1%} of a symptomatic case's transmission "
        f"before onset{', which contradicts them' if fitted.contradicts_pairs else ''}.",
    ]
    title = f"{_TITLES[fitted.timing]}, best first, with 95% profile-likelihood intervals:"
    return [title, *(f"  {line}" for line in lines)]


def _choice(found: Fit, scenario: str) -> list[str]:
    if len(found.timings) == 1:
        return ["Timing around onset could not be fitted."]
    (better, worse), pairs = found.timings, found.pairs
    lead = f"{_NAMES[better.timing]} fits better than {_NAMES[worse.timing]}, by {worse.aic - better.aic:.1f} in AIC"
    lines = [f"{lead[0].upper()}{lead[1:]}."]
    if found.close_call:
        numbers = " and ".join(
            f"{'not known' if number is None else f'{number:.2f}'} with {_NAMES[Timing(timing)]}"
            for timing, number in found.reproduction_numbers.items()
        )
        lines = [
            f"The data cannot tell the timings apart: {lead}.",
            f"Under the measures of {scenario}, R is {numbers}.",
        ]
    conditions = {
        "With no dates of exposure, the ranking rests on the incubation period assumed.": (
            (pairs.onsets - pairs.earliest == EARLIEST_BEFORE_ONSET).all() and (pairs.latest == pairs.last_onsets).all()
        ),
        f"As asked, {_NAMES[found.timing]} is chosen.": found.timing is not better.timing,
    }
    return lines + caveats(conditions)


def fit_in_words(found: Fit, scenario: str, show_all: bool) -> list[list[str]]:
    """As paragraphs: the answer and what was assumed, each timing's best fit, and which is the better."""
    answer = [_opening(found.chosen)]
    if found.close_call and found.around_onset_fits:
        rival = next(fitted for fitted in found.timings if fitted is not found.chosen)
        answer.append(f"The data fit {_NAMES[rival.timing]} about as well. {_opening(rival)}")
    timings = [_timing(found, fitted, show_all) for fitted in (found.generation_time, found.around_onset) if fitted]
    if not show_all:
        timings[-1].append("--all shows the other families that were fitted.")
    if rows := found.flagged_rows:
        answer.append(f"That leaves out {counted(len(rows), 'pair')} with implausible dates: {name_rows(rows)}.")
    return [answer + _assumed(found), *timings, _choice(found, scenario)]
