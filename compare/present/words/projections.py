"""What lies ahead, in words and as tables: an outbreak's course, day by day."""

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
from scenarios import (
    INTERVIEWS,
    ISOLATION_DAYS,
    PEOPLE_TRACED,
    QUEUE_SERIES,
    SERIES,
    STOCKS,
    TESTS,
    Percentiles,
    R,
    Scenario,
    changeable_key,
    counted,
    in_a_list,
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


def basis_of(scenario: Scenario, is_drawn: object) -> str:
    """A clause for the first sentence, with its commas."""
    if not scenario.uncertainty:
        return ","
    return ", allowing for the uncertain values," if is_drawn else ", at the stated values,"


def runs_of(count: int | None, draws: float | None) -> str:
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
    said = [f"{which_outbreaks(found)}{basis_of(found.scenario, found.priors)} {_infections(found)}.", _averted(found)]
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
    runs = runs_of(found.runs, None if found.given else found.effective_draws)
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
