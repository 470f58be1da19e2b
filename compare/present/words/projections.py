"""What lies ahead, in words and as tables: an outbreak's course, its size and duration, and the all-clear."""

import math

from compare.present.words.answers import uninfected_note
from compare.present.words.tables import (
    Table,
    applies,
    caveats,
    figure,
    has_imports,
    index_cases,
    percent,
    sentences,
    span,
    whom,
)
from compare.questions.projection import Projection
from compare.questions.size import AllClear, Size
from scenarios import (
    DURATION_QUANTILE,
    INTERVIEWS,
    ISOLATION_DAYS,
    OVER_BY_DAY,
    PEOPLE_TRACED,
    QUEUE_SERIES,
    SERIES,
    SIZE_ABOVE,
    SIZE_QUANTILE,
    STOCKS,
    TESTS,
    Absence,
    Answer,
    Estimate,
    Percentiles,
    Quantity,
    R,
    Reason,
    Scenario,
    Unit,
    changeable_key,
    counted,
    in_a_list,
    in_order,
    of_a_change,
)

# The series, the most important first. Each is shown where its quantity applies, and R always does.
_SHOWN_WITH = {
    "infections": R,
    "found": ISOLATION_DAYS,
    "in_isolation": ISOLATION_DAYS,
    "in_quarantine": PEOPLE_TRACED,
    "people_traced": PEOPLE_TRACED,
    "interviews": INTERVIEWS,
    "tests": TESTS,
    "onsets": R,
}


def shown_series(found: Projection) -> list[str]:
    """Those of the measures that either policy takes, the most important first."""
    policies = [own.scenario for own in (found, found.versus) if own]
    shown = [
        series
        for series, quantity in _SHOWN_WITH.items()
        if series not in found.reasons and any(applies(quantity, policy) for policy in policies)
    ]
    queues = [series for series in QUEUE_SERIES if any(series in own.daily for own in (found, found.versus) if own)]
    return [*shown[:2], *queues, *shown[2:]]


def charted_series(found: Projection) -> list[str]:
    """Those, less any count of people who never leave, which would pass for beds or for a peak."""
    last = found.scenario.last_phase
    stays = {"in_isolation": last.isolation.duration, "in_quarantine": last.quarantine.duration}
    return [series for series in shown_series(found) if stays.get(series, 0) < math.inf]


def _basis(scenario: Scenario, is_drawn: object) -> str:
    """A clause for the first sentence, with its commas."""
    if not scenario.uncertainty:
        return ","
    return ", allowing for the uncertain values," if is_drawn else ", at the stated values,"


def _runs(count: int | None, draws: float | None) -> str:
    return f"{count:,} runs" + (f" from {draws:,.0f} draws of the uncertain values" if draws else "")


def _count(value: float | None) -> str:
    return "too many to simulate" if value is None else f"{value:,.0f}"


def with_range(own: Percentiles[float | None]) -> str:
    if own.high is None and own.low is not None:
        return f"{_count(own.median)} ({_count(own.low)} or more)"
    return _count(own.median) + ("" if own.low == own.high else f" ({_count(own.low)} to {_count(own.high)})")


def period(found: Projection) -> str:
    start = "up" if found.last_seen is None else f"from day {found.last_seen + 1}"
    return f"{start} to day {found.days}"


def which_outbreaks(found: Projection) -> str:
    if found.given:
        return "Given " + " and ".join(seen.words for seen in found.given)
    if not found.scenario.outbreak.index_cases:
        return "From imports"
    return f"From {index_cases(found.scenario)}{' and imports' if has_imports(found.scenario) else ''}"


def _second_policy(found: Projection) -> str:
    """As it was typed, with the day from which each key acts. Those that act today are in a change of their own."""
    fresh, keys = f"changes.{len(found.scenario.changes)}.", dict(found.versus_keys)
    today = keys.pop(f"{fresh}day", None) if found.given else None
    changes, clauses = (found.versus or found).scenario.changes, []
    for key, value in keys.items():
        if (change := of_a_change(key)) and changeable_key(change[1]):
            clauses.append(f"{change[1]} = {value} from {changes[change[0]].moment}")
        else:
            clauses.append(f"{key} = {value}")
    return in_a_list(clauses or [f"{fresh}day = {today}"])


def _averted(found: Projection) -> str:
    saved = found.averted
    if saved is None:
        return ""
    keys = _second_policy(found)
    if saved.value is None or saved.low is None or saved.high is None:
        second = _infections(found.versus or found)
        return f"With {keys}, {second}. The infections averted have no mean: {saved.reason}."
    low, high = (saved.low, saved.high) if saved.value >= 0 else (-saved.high, -saved.low)
    change = f"{figure(abs(saved.value), 3)} {'fewer' if saved.value >= 0 else 'more'}"
    interval = f" (95% interval {span(low, high, 3)})" if found.engine == "simulation" else ""
    return sentences(
        f"With {keys} there are {change} on average{interval}.",
        "That is too close to tell from no difference; give more runs." if low <= 0 < high else "",
    )


def _infections(found: Projection) -> str:
    infections = found.ahead["infections"]
    if found.engine == "theory":
        return f"there are {figure(infections.mean, 3)} infections on average {period(found)}"
    share, cap = percent(found.capped / (found.runs or 1)), f"{found.scenario.outbreak.max_cases:,}"
    if infections.median is None:
        return f"{share} of runs pass {cap} infections by day {found.days}"
    beyond = f", and {share} of runs pass {cap} in all" if found.capped else ""
    return f"expect {with_range(infections)} infections {period(found)}{beyond}"


def counts_beds(found: Projection) -> bool:
    """A count of people who never leave isolation would be no count of beds."""
    return "in_isolation" in shown_series(found) and found.scenario.isolation.duration < math.inf


def opening(found: Projection, with_peak: bool = True) -> str:
    said = [f"{which_outbreaks(found)}{_basis(found.scenario, found.priors)} {_infections(found)}.", _averted(found)]
    if found.unseen:
        said.append(
            f"By day {found.last_seen}, {with_range(found.unseen)} people had been infected and not found, "
            "counting any who had recovered."
        )
    if with_peak and found.peak and counts_beds(found) and found.peak_ahead["in_isolation"].median is not None:
        when = "At the peak" if found.last_seen is None else "On the highest day to come"
        said.append(f"{when}, {with_range(found.peak_ahead['in_isolation'])} cases are in isolation.")
    return sentences(*said)


def at_the_peak(found: Projection) -> str:
    """Beds and staff. A count of people who never leave would be no peak, so it is left out."""
    scenario, shown = found.scenario.last_phase, charted_series(found)
    counts = {
        "in_isolation": "cases in isolation",
        "in_quarantine": "contacts in quarantine or being watched",
        "interviews": "interviews a day",
        "people_traced": "people to trace a day",
        "tests": "tests a day",
    }
    clauses = [f"{with_range(found.peak_ahead[series])} {counts[series]}" for series in counts if series in shown]
    if not clauses:
        return ""
    no_beds = "Beds are not counted, as the scenario sets no length of isolation."
    return sentences(
        f"At their highest {period(found)}, expect {'; '.join(clauses)}.",
        no_beds if scenario.isolation.duration == math.inf else "",
        uninfected_note(scenario),
    )


def _cells(found: Projection, series: str) -> tuple[str, ...]:
    total, unit = found.ahead[series], " person-days" if series in STOCKS else ""
    if found.engine == "theory":
        return figure(total.mean, 3) + unit, figure(float(found.daily[series].mean.max()), 3)
    return with_range(total) + unit, figure(total.mean, 3), with_range(found.peak_ahead[series])


def _queue_cells(found: Projection, series: str) -> tuple[str, ...]:
    if (peak := found.peak_ahead.get(series)) is None:
        return "", "", "no queue"
    if series.endswith("backlog"):
        return "", "", with_range(peak)
    median, low, high = ("no known end" if own is None else f"{own:,.1f}" for own in (peak.median, peak.low, peak.high))
    return "", "", median if low == high else f"{median} ({low} to {high})"


def table(found: Projection) -> Table:
    rows = [
        (
            name + whom(series, found.scenario) if policy is found else "  with the second policy",
            *(_cells if series in SERIES else _queue_cells)(policy, series),
        )
        for series, name in (SERIES | QUEUE_SERIES).items()
        for policy in (found, found.versus)
        if policy and series in shown_series(found)
    ]
    if found.engine == "theory":
        return Table(rows, ("", f"Mean total {period(found)}", "Highest daily mean"))
    return Table(rows, ("", f"Total {period(found)}", "Mean", "On the highest day"))


def priors(found: Projection) -> Table:
    rows = [
        (key, *(f"{figure(own.median, 3)} ({span(own.low, own.high, 3)})" for own in before_and_after))
        for key, before_and_after in found.priors.items()
    ]
    return Table(rows, ("Uncertain key", "Prior", "Given what was seen"))


def _how_made(found: Projection) -> str:
    if found.engine == "theory":
        return sentences(
            "These are exact means; most outbreaks are smaller than the mean, and a few far larger.",
            *(f"{SERIES[series]}: {reason}." for series, reason in found.reasons.items()),
        )
    matching = f", the {100 * found.given_share:.2g}% that match what was seen" if found.given_share else ""
    runs = _runs(found.runs, None if found.given else found.effective_draws)
    return f"Figures are medians, with the central 90% of {runs}{matching} (seed {found.seed})."


def notes(found: Projection) -> str:
    scenario, stages = found.scenario, found.scenario.stages
    second = f", as did {found.versus.capped:,} with the second policy" if found.versus else ""
    capped = (
        f"{counted(found.capped, 'run')} reached the cap of {scenario.outbreak.max_cases:,} cases{second}; to follow "
        "them, raise outbreak.max_cases."
    )
    conditions = {
        capped: found.capped or (found.versus and found.versus.capped),
        "Nobody leaves isolation; for beds, set isolation.duration.": (
            scenario.intervenes and scenario.isolation.duration == math.inf
        ),
        "Nobody leaves quarantine but by falling ill; set quarantine.duration.": (
            scenario.traces and all(stage.quarantine.duration == math.inf for stage in stages)
        ),
        "The people “in quarantine” are only watched for symptoms, and go about as usual.": (
            scenario.traces and all(stage.quarantine.leak == 1 for stage in stages)
        ),
        uninfected_note(scenario, how=True): scenario.traces,
    }
    return sentences("Day 0 is when the first cases were infected.", _how_made(found), *caveats(conditions))


def _which_are_counted(found: AllClear) -> str:
    if found.noticed == 1:
        return f"This pools all outbreaks from {index_cases(found.scenario)}, even those that end at once."
    which = f"This is for outbreaks that have had at least {found.noticed:,} cases found."
    if found.index_cases == found.scenario.outbreak.lines:
        return which
    return (
        f"{which} Under these measures hardly any gets so far from {index_cases(found.scenario)}, so they start "
        f"from {found.index_cases}."
    )


def _rounded_down(chance: float) -> str:
    """So that a wait too short for a confidence is never said to give it. No number of runs shows certainty."""
    return "over 99%" if chance > 0.99 else f"{math.floor(100 * chance)}%"


def all_clear_opening(found: AllClear) -> str:
    basis, stated = _basis(found.scenario, found.draws), " at the stated values" if found.scenario.uncertainty else ""
    luck = f"These measures do not stop the outbreak{stated}, so a quiet spell may be luck." if found.grows else ""
    if (days := found.days_needed[95]) is None:
        return sentences(
            f"No wait can be given for 95% confidence that the outbreak is over: of {found.runs:,} runs{basis} only "
            f"{found.ended:,} had {found.noticed:,} or more cases found and then ended, which does not settle it.",
            luck or "Give more --runs, a lower --noticed, or more outbreak.index_cases.",
        )
    return sentences(
        f"After {counted(days, 'day')} with no new case found{basis} there is a 95% chance that the outbreak is over.",
        luck,
        f"The customary rule, twice the longest incubation period, comes to {found.customary_days} days here, and "
        f"gives {_rounded_down(found.chance_at_customary)}.",
        _which_are_counted(found),
    )


def all_clear_table(found: AllClear) -> Table:
    rows = [
        (f"{level}%", "not settled" if days is None else str(days), span(*found.days_needed_interval[level]))
        for level, days in found.days_needed.items()
    ]
    return Table(rows, ("Confidence", "Quiet days needed", "95% interval"))


def all_clear_notes(found: AllClear) -> str:
    phase = " in its last phase" if found.scenario.traits.settled_day else ""
    return sentences(
        "Days count from when the last case was found and told to isolate.",
        "“Over” means that no case is ever found again.",
        f"This allows for cases that are missed and for tracing, if the response stays as it is{phase} and no new case "
        "is imported.",
        "The longest incubation period is taken as its 99th percentile.",
        f"By simulation: {_runs(found.runs, found.draws)}, seed {found.seed}.",
    )


def outbreaks_counted(found: Size) -> str:
    selected = f" that reach {found.noticed:,} cases" if found.noticed > found.scenario.outbreak.lines else ""
    return f"outbreaks from {index_cases(found.scenario)}{selected}"


def _at_percentile(found: Size, level: int) -> str:
    cases, day = found.size_quantiles[level], found.duration_quantiles[level]
    if day == 0:
        return f"at least {level}% go no further"
    how_big = "" if cases is None else f"{level}% have at most {counted(cases, 'case')}"
    how_long = "" if day is None else f"{level}% are over by day {math.ceil(day):,}"
    return " and ".join(filter(None, (how_big, how_long)))


def size_opening(found: Size) -> str:
    """The median and the 90th percentile where there are any, and the share that are out of range if that is 1%."""
    middle, high, tail = _at_percentile(found, 50), _at_percentile(found, 90), found.size_tail
    clauses = [high] if middle == high.replace("90%", "50%") else [middle, high]
    if found.size_quantiles[99] is None and tail is not None:
        beyond = f"{percent(float(tail.chance[-1]))} have more than {tail.points[-1]:,.0f} cases"
        clauses.append(f"but {beyond}" if middle else beyond)
    said = "; ".join(filter(None, clauses)) or "neither the median size nor the median duration can be given"
    return f"Of {outbreaks_counted(found)}{_basis(found.scenario, found.draws)} {said}."


def _chance(value: float) -> str:
    return f"{100 * value:.1f}%" if value >= 0.01 or value == 0 else f"{100 * value:.2g}%"


def _why_absent(quantity: Quantity, reason: Reason | None) -> str:
    if reason and reason.cause is Absence.OUT_OF_RANGE:
        return str(reason).removeprefix("it is ").partition(", if")[0]
    if reason and reason.cause is Absence.NEVER_ENDS:
        return "no limit" if quantity.family is SIZE_QUANTILE else "never"
    return "not given"


def _size_cell(quantity: Quantity, found: Answer | Estimate) -> str:
    write = _chance if quantity.unit is Unit.SHARE else lambda value: figure(value, 3)
    if found.value is None:
        return _why_absent(quantity, found.reason)
    if isinstance(found, Estimate):
        if found.low is None or found.high is None:
            return f"{write(found.value)} (too few runs for an interval)"
        return f"{write(found.value)} ({write(found.low)} to {write(found.high)})"
    if quantity.unit is not Unit.SHARE:
        return f"{write(found.value)} ± {figure(found.error, 2)}" if found.error else write(found.value)
    if found.value < 2 * found.error:  # the digits would be noise
        return f"under {_chance(max(found.value + found.error, 1e-4))}"
    return "over 99.9%" if 0.9995 < found.value < 1 + found.error else write(found.value)


def _row_name(quantity: Quantity) -> str:
    if quantity.family in (SIZE_ABOVE, OVER_BY_DAY):
        return quantity.label
    subject = "Cases" if quantity.family is SIZE_QUANTILE else "Day of the last infection"
    return f"{subject}, {'median' if quantity.level == 50 else f'{quantity.level:g}th percentile'}"


def size_table(found: Size) -> Table:
    columns = [found, *filter(None, [found.without_intervention])]
    families = (SIZE_QUANTILE, SIZE_ABOVE, DURATION_QUANTILE, OVER_BY_DAY)
    names = [name for family in families for name in in_order(found.answers) if name.family is family]
    rows = [(_row_name(name), *(_size_cell(name, column.answers[name]) for column in columns)) for name in names]
    return Table(rows, ("", "With these measures", "With no intervention") if len(columns) > 1 else ("", "Value"))


def size_notes(found: Size) -> list[str]:
    """What the table leaves unsaid."""
    usual = (Absence.OUT_OF_RANGE, Absence.NEVER_ENDS, Absence.TOO_FEW_RUNS)
    answers = [*found.answers.values(), *(found.without_intervention or found).answers.values()]
    reasons = dict.fromkeys(each.reason for each in answers if each.reason and each.reason.cause not in usual)
    if found.engine == "theory":
        method = f"By theory; each chance is within {100 * max(found.error, 1e-6):.1g} percentage points."
    else:
        method = f"By simulation, with 95% intervals: {_runs(found.runs, found.draws)}, seed {found.seed}."
    noticed = f"With these measures, {_chance(found.noticed_share.value or 0)} of all outbreaks reach that size."
    paragraph = sentences(
        "Cases are all infections, found or not, with the index cases, which are infected on day 0.",
        noticed if found.noticed > found.scenario.outbreak.lines else "",
        method,
        "Later imports are not counted; `containable project` counts them." if has_imports(found.scenario) else "",
        "The scenario's caps on cases and days do not apply.",
    )
    return [paragraph, *(f"Not given: {reason}." for reason in reasons)]
