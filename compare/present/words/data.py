"""What an outbreak's own data show, in words: R and k, and how the response is doing."""

import math
from collections.abc import Callable

from compare.present.words.answers import steps_by_origin
from compare.present.words.tables import Table, amount, figure, percent, sentences
from compare.questions.review import Review
from renewal import Spread, solve
from scenarios import Cases, Estimate, Scenario, counted, write_day

_CLEARLY_BETTER = 2  # in AIC
_BY_ONSETS = "R from onsets rests on the scenario's timing, and on a steady share of cases being found."
_UNDATED = (
    "With no dates, the outbreak is taken to be over, and R is a mean over all the cases listed, the first ones too."
)


def _written(value: float) -> str:
    return "infinite" if value == math.inf else figure(value, 3)


def ends_of(found: Estimate, written: Callable[[float], str] = _written) -> str:
    if found.high is None:
        return "not determined" if found.low is None else f"{written(found.low)} or more"
    return f"at most {written(found.high)}" if found.low is None else f"{written(found.low)} to {written(found.high)}"


def with_interval(found: Estimate, written: Callable[[float], str] = _written) -> str:
    if found.value is None or (found.low is None and found.high is None):
        return ends_of(found, written)
    return f"{written(found.value)} ({ends_of(found, written)})"


def _of_line_list(found: Review | Spread) -> list[str]:
    """What its R counts, and rests on."""
    notes = [_BY_ONSETS] if found.observed_from == "onsets" else []
    if found.from_first_cases:
        notes.append(
            f"Later cases have shown little yet, so {percent(found.from_first_cases)} of what R rests on is the first "
            "cases and any imports, whom no tracing could reach. Its lower end allows for later cases infecting fewer."
        )
    if found.unlinked and found.by_links_alone:
        notes.append(
            f"R counts about {counted(found.unlinked, 'infectee')} with no known infector. If all such cases were "
            f"imported, it would be {with_interval(found.by_links_alone)}: write “imported” as the infector of any."
        )
    return notes


def _no_case_since(cases: Cases, cut_off: int, days: int) -> str:
    return (
        f"There has been no case since {write_day(cut_off - days, cases.calendar)}, {days:,} days before the cut-off."
    )


def _of_cut_off(cases: Cases, cut_off: int) -> str:
    return sentences(
        f"Cases and infectees not yet listed by {write_day(cut_off, cases.calendar)} are allowed for.",
        "That is the list's last date; if it is complete to a later one, give --cut-off."
        if cases.cut_off is None
        else "",
    )


def _number_in_words(found: Spread) -> str:
    number, method = found.reproduction_number, f", by the list's {found.observed_from}" if found.observed_from else ""
    if number.value and number.low is None and number.high is not None:
        best = "near 0" if number.value < 0.01 else f"at {figure(number.value, 3)}"
        return f"R is at most {figure(number.high, 3)}: the data set no lower end, and fit best {best}."
    return f"R is {with_interval(number)}{method}."


def _dispersion_in_words(found: Spread) -> str:
    if found.determines_dispersion:
        return f"The dispersion k is {with_interval(found.dispersion)}."
    allowed = f": they allow {ends_of(found.dispersion)}" if found.dispersion.low or found.dispersion.high else ""
    return f"These data do not determine k{allowed}."


def spread_opening(found: Spread) -> str:
    share, chance, data = found.share_causing_80_percent, found.outbreak_probability, found.data
    return sentences(
        _no_case_since(data, found.cut_off or 0, found.quiet_days)
        if isinstance(data, Cases) and found.quiet_days
        else "",
        _number_in_words(found),
        _dispersion_in_words(found),
        "" if share.value is None else f"So {with_interval(share, percent)} of cases cause 80% of transmission.",
        f"At these values, {percent(chance)} of single introductions would never die out." if chance else "",
    )


def offspring_table(found: Spread) -> Table:
    fits = {
        "Negative binomial": found.offspring,
        "Geometric (k = 1)": found.alternatives["geometric"],
        "Poisson (no superspreading)": found.alternatives["poisson"],
    }
    best = min(own.aic for own in fits.values())
    if found.observed_from and not found.offspring.rows.values.any():
        return Table([], ())
    rows = [(name, with_interval(own.reproduction_number), f"{own.aic - best:.1f}") for name, own in fits.items()]
    if found.observed_from:  # the R of these fits leaves out the cases with no link, and any doubt about the waits
        return Table(rows, ("Offspring, by the known links", "R", "AIC above the best")).without("R")
    return Table(rows, ("Offspring", "R", "AIC above the best"))


def spread_notes(found: Spread) -> str:
    is_like_poisson = (
        found.alternatives["poisson"].aic - found.aic < _CLEARLY_BETTER and found.offspring.rows.values.any()
    )
    notes = [
        "Intervals are 95%.",
        "This R is under the measures then in force, and among the people then immune. It is not R0.",
        "The data fit about as well with no superspreading at all." if is_like_poisson else "",
        *_of_line_list(found),
    ]
    if isinstance(found.data, Cases):
        notes.append(_UNDATED if found.cut_off is None else _of_cut_off(found.data, found.cut_off))
    return sentences(*notes)


def spread_meaning(found: Spread, fitted: Scenario, r0: Estimate, name: str) -> str:
    meaning = f"Under the measures of {name}, this R means an R0 of {with_interval(r0)}."
    if not found.pools_index_cases or not fitted.traces:
        return meaning
    return (
        f"{meaning} With that, and a k of {_written(fitted.disease.dispersion)} for the disease, it gives such "
        "clusters. Tracing never reaches their index cases in time, and later cases have an R of "
        f"{_written(solve(fitted).reproduction_number)}."
    )


def _not_measured(found: Review) -> list[str]:
    """What the prediction takes from the scenario, though a line list could have shown it."""
    subjects = {"isolation.delay": "the delay to isolation", "tracing.manual.success": "the success of tracing"}
    if found.scenario is None:
        return []
    in_use = [key for key in subjects if found.scenario.get(key) and not found.scenario.unused(key)]
    return [subjects[key] for key in in_use if key not in found.measured]


def _share_is_out_of_reach(found: Review) -> bool:
    """Whether no success of tracing comes within the interval of the share of known contacts."""
    share, nearest = found.known_contacts, found.nearest_share
    return nearest is not None and not (share.low or 0) <= nearest <= (share.high or 0)


def _predicted_side(found: Review) -> str:
    """Where the cases cannot yet tell, the response that was measured may."""
    predicted = found.predicted_r
    is_doubtful = _not_measured(found) or found.differs or _share_is_out_of_reach(found)
    if is_doubtful or (predicted.low or 0) <= 1 <= (predicted.high or math.inf):
        return ""
    side = "above" if (predicted.low or 0) > 1 else "below"
    return (
        f" The response as measured predicts an R {side} 1, at {with_interval(predicted)}, but only if the "
        "scenario's other values are right."
    )


def _verdict(found: Review) -> str:
    seen, since = found.observed_r, found.cases.since
    when = "" if since is None else f" since {write_day(since, found.cases.calendar)}"
    figures = f"R{when} is {with_interval(seen)}, by the list's {found.observed_from}"
    if found.quiet_days:
        return sentences(
            _no_case_since(found.cases, found.cut_off, found.quiet_days),
            "If the list is complete to then, `containable all-clear` says whether to call it over.",
            "" if seen.value is None else f"While it lasted, {figures.replace(' is ', ' was ', 1)}.",
        )
    if found.days_to_wait:
        return (
            f"It is too soon to observe R{when}: most of those cases' infectees are still to come. That needs "
            f"{counted(found.days_to_wait, 'more day')} of data, or an earlier --since."
        )
    if seen.value is None:
        needs = "more cases, or a longer time" if found.scenario else "the disease, so give --scenario"
        return f"These data cannot tell what R is{when}: that needs {needs}."
    if (recent := found.recent_r) and recent.value is not None and (recent.value < 1) != (seen.value < 1):
        return (
            f"It is unclear whether the response is enough now: over the whole list {figures}, but of late it is "
            f"{with_interval(recent)}. `containable forecast` gives today's."
        )
    if (seen.high or math.inf) < 1:
        return f"The outbreak is shrinking: {figures}."
    if (seen.low or 0) > 1:
        return f"The response is not yet enough: {figures}."
    return f"It is too soon to say whether the response is enough: {figures}.{_predicted_side(found)}"


def review_opening(found: Review) -> str:
    if _share_is_out_of_reach(found):
        return f"{_verdict(found)} Do not rely on the predicted R: the scenario cannot give the list's known contacts."
    if found.quiet_days or found.steps is None:
        return _verdict(found)
    return sentences(_verdict(found), steps_by_origin(found.steps, found.measured, "the predicted R"))


def review_table(found: Review) -> Table:
    periods = [found.before, found] if found.before else [found]
    assumed = [bool(_not_measured(period)) for period in periods]
    response = " with an assumed response" if all(assumed) else "" if any(assumed) else " with this response"
    figures = {  # each row's field, how it is written, and whether it is shown
        "Days from onset to isolation, mean": ("isolation_delay", _written, True),
        "Cases never isolated": ("never_isolated", percent, any(period.never_isolated.value for period in periods)),
        "Cases that were known contacts": ("known_contacts", percent, True),
        "Success of tracing that this implies": (
            "tracing_success",
            percent,
            found.scenario is not None and not _share_is_out_of_reach(found),
        ),
        "R observed": ("observed_r", _written, True),
        f"R predicted{response}": ("predicted_r", _written, found.scenario is not None),
    }
    rows: list[tuple[str, ...]] = [
        (label, *(with_interval(getattr(period, name), written) for period in periods))
        for label, (name, written, is_shown) in figures.items()
        if is_shown
    ]
    rows.insert(1, ("  and their standard deviation", *(figure(period.isolation_delay_sd, 2) for period in periods)))
    if found.cases.since is None:
        return Table(rows, ("", "Estimate (95% interval)"))
    day = write_day(found.cases.since, found.cases.calendar)
    return Table(rows, ("", f"Onset before {day}", "From then on"))


def _agreement(found: Review) -> str:
    if found.differs is None or found.scenario is None:
        return ""
    if not found.differs:
        return "The observed and the predicted R agree, within chance."
    kind = found.scenario.number_kind
    values = [f"{key} of about {amount(value, kind(key).unit)}" for key, value in found.explanations.items()]
    return sentences(
        "The observed and the predicted R differ by more than chance.",
        f"Any one of these would explain it: {'; '.join(values)}." if values else "",
        "So might imported cases counted as local, or a change in the share of cases that are found.",
    )


def review_notes(found: Review) -> list[str]:
    notes, is_predicted = [], found.predicted_r.value is not None
    periods = {" before the change": found.before, " since the change": found} if found.before else {"": found}
    for when, period in periods.items():
        if assumed := " or ".join(_not_measured(period)):
            notes.append(f"The list does not measure {assumed}{when}. The prediction assumes it, with a wide doubt.")
    notes.append(_agreement(found))
    if found.nearest_share is not None and percent(found.nearest_share) != percent(float(found.known_contacts)):
        notes.append(
            "No success of manual tracing gives this share of known contacts: the nearest is "
            f"{percent(found.nearest_share)}. Check the scenario's tracing delay, window and isolation.detection."
        )
    known_contact = "A known contact is one who was listed before being isolated, even if already ill."
    method = sentences(
        _of_cut_off(found.cases, found.cut_off),
        "R observed leaves out cases within a serial interval of the change, who met both responses."
        if found.before
        else "",
        "" if found.known_contacts.value is None else known_contact,
        "The prediction allows for the scenario's priors, and takes its other values as known." if is_predicted else "",
    )
    return list(filter(None, [*notes, *_of_line_list(found), method]))


def review_file(found: Review) -> str:
    """What the R0 of the scenario that is written rests on."""
    if found.observed_r.value is not None:
        return "The scenario written has the R0 that gives the R observed, and priors that give its interval."
    if found.before and not found.measured:
        return "Nothing is measured since the change, so the scenario written is of the time before it."
    if found.before and found.before.observed_r.value is not None:
        return "The scenario written has the R0 that gives the earlier R observed. Its later R is only predicted."
    return "No R was observed, so the scenario written keeps the R0 that was assumed, and its R is only predicted."
