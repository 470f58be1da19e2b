"""What an outbreak's own curve says, in words and as tables."""

from compare.present.words.tables import Table, caveats, figure, percent, sentences
from compare.questions.forecast import WEEK, Forecast, written
from compare.studies.backtest import Backtest
from scenarios import Percentiles, counted, in_a_list

_SURE, _LIKELY = 0.975, 0.8
_MANY = 1e6  # cases, beyond which digits would mislead
_TOO_FEW = 10  # cases, to say much of R


def day_of(day: str | int | None) -> str:
    return f"day {day}" if isinstance(day, int) else str(day)


def _count(cases: float) -> str:
    return "over a million" if cases > _MANY else f"{float(f'{cases:.3g}'):,.0f}"


def _span(low: float, high: float) -> str:
    return _count(low) if _count(low) == _count(high) else f"{_count(low)} to {_count(high)}"


def _with_range(own: Percentiles[float]) -> str:
    return _count(own.median) + ("" if own.low == own.high else f" ({_span(own.low, own.high)})")


def _chance(share: float) -> str:
    """No forecast is certain."""
    return percent(min(max(share, 0.001), 0.999))


def cases_so_far(found: Forecast) -> str:
    first, last_week = day_of(found.history["date"].iloc[0]), found.history["cases"][-WEEK:].sum()
    counts = f"{counted(found.incidence.total, 'case')} since {first}, and {last_week:,.0f} in the last week"
    return f"{counts}, which is not yet complete" if found.history["to_be_listed"][-WEEK:].sum() >= 1 else counts


def trend(found: Forecast) -> str:
    number, below = found.reproduction_number, found.chance_below_one
    direction = "shrinking" if below > 0.5 else "growing"
    subject = "each chain of local spread" if found.imports_per_day else "the outbreak"
    if max(below, 1 - below) < _LIKELY:
        verdict = f"It is unclear whether {subject} is growing or shrinking"
    else:
        verdict = f"{subject.capitalize()} is {'' if max(below, 1 - below) >= _SURE else 'probably '}{direction}"
    return (
        f"{verdict}: on {day_of(found.cut_off)}, R is {number.value:.2f} (95% interval: {number.low:.2f} to "
        f"{number.high:.2f}), and the chance that it is below 1 is {_chance(below)}."
    )


def cases_ahead(found: Forecast) -> str:
    period = counted(found.days // WEEK, "week") if found.days % WEEK == 0 else f"{found.days} days"
    verb = "fall ill" if found.dates == "onset" else "be reported"
    unlisted = f"Besides those, {_with_range(found.to_be_listed)} who are already ill are still to be listed."
    return sentences(
        f"Expect {_with_range(found.total)} cases to {verb} in the next {period}.",
        unlisted if found.dates == "onset" and found.to_be_listed.high else "",
    )


def beds(found: Forecast) -> str:
    if found.peak_beds is None:
        return ""
    stay = found.scenario.last_phase.isolation.duration
    return f"At the peak from now on, {_with_range(found.peak_beds)} beds are in use, if each stay is {stay:g} days."


def when_over(found: Forecast) -> str:
    ahead = [(level, day) for level, day in found.over_by.items() if found.chance_over < level / 100]
    dates = [f"{level}% by {day_of(day)}" for level, day in ahead if day is not None]
    return sentences(
        f"The chance that it is already over is {_chance(found.chance_over)}.",
        f"The chance that it will have had its last case is {in_a_list(dates)}." if dates else "",
        "No end is in sight." if len(ahead) == len(found.over_by) and not dates else "",
        "That is without further imports." if found.imports_per_day and (dates or found.chance_over) else "",
    )


def other_policy(found: Forecast) -> str:
    if (other := found.versus) is None:
        return ""
    keys = in_a_list([f"{key} = {value}" for key, value in other.keys.items()])
    change = other.averted
    if other.ratio >= 1:
        change = Percentiles(abs(change.median), abs(change.high), abs(change.low), change.coverage)
    return (
        f"With {keys} from {day_of(written(found.incidence, 1))}, R would be {percent(abs(1 - other.ratio))} "
        f"{'lower' if other.ratio < 1 else 'higher'}, and there would be {_with_range(change)} "
        f"{'fewer' if other.ratio < 1 else 'more'} cases in that time. It leaves past infections as they are, so the "
        f"difference grows later. That rests on the response {'as measured and ' if found.measured else ''}as assumed."
    )


def opening(found: Forecast) -> str:
    return sentences(trend(found), cases_ahead(found), beds(found), when_over(found))


def table(found: Forecast) -> Table:
    rows = []
    for number, week in enumerate(found.weeks, 1):
        cases = week.quantiles
        day, used = WEEK * number, found.beds
        in_use = _with_range(Percentiles(used.median[day], used.low[day], used.high[day], 0.9)) if used else ""
        ranges = _span(cases[0.25], cases[0.75]), _span(cases[0.05], cases[0.95])
        rows.append((f"{day_of(week.start)} to {day_of(week.end)}", _count(cases[0.5]), *ranges, in_use))
    whole = Table(rows, ("Week", "Cases", "50% interval", "90% interval", "Beds at its end"))
    return whole if found.beds else whole.without("Beds at its end")


def method(found: Forecast) -> str:
    """For any reader: it names no key."""
    cases, delay = found.incidence.cases, found.scenario.last_phase.isolation.delay.mean
    whence = "as the list shows it" if cases and found.shows_its_delay else f"taken to be about {figure(delay, 2)} days"
    conditions = {
        f"With only {counted(found.incidence.total, 'case')}, R rests mostly on what is usual in outbreaks.": (
            found.incidence.total < _TOO_FEW
        ),
        f"The last days' onsets are made up for the delay to being listed, {whence}.": (
            found.dates == "onset" and found.history["to_be_listed"].any()
        ),
        "The counts follow the days of the week, so they are added up by weeks.": found.by_weeks,
        f"Imports are taken to go on, at {figure(found.imports_per_day, 2)} a day.": found.imports_per_day,
        "Every case has its link, so the chance that it is over takes none to have been missed.": found.by_links,
    }
    return sentences(
        "Counts are medians, with 90% intervals.",
        "R is that of the cases now being seen, so a change in the response shows only after an incubation period.",
        "The forecast lets R drift, and does not assume that the response works."
        if found.predicted_r is None
        else f"The response as measured since the change predicts an R of {found.predicted_r:.2f}. The forecast gives "
        f"{percent(found.predicted_share)} of its weight to R's tending there, and the rest to its drifting.",
        *caveats(conditions),
    )


def notes(found: Forecast) -> str:
    no_beds = "" if found.beds else "For beds, set isolation.duration."
    return sentences(method(found), no_beds, f"The seed is {found.seed}.")


def backtest_opening(found: Backtest) -> str:
    rows, better = found.rows, "better" if found.relative_score < 1 else "worse"
    return (
        f"Of {counted(len(rows), 'week')} forecast on {counted(rows['cut_off'].nunique(), 'earlier day')}, "
        f"{found.coverage:.0%} fell inside the 90% interval, and {found.above:.0%} above it. The score is "
        f"{found.relative_score:.2f} times that of a forecast of no change, which is {better}."
    )


def backtest_table(found: Backtest) -> Table:
    """Each cell has the forecast, and then what came; a star marks a miss."""
    cells: dict[str, list[str]] = {}
    for row in found.rows.itertuples():
        mark = "" if row.low <= row.observed <= row.high else "*"
        forecast = _with_range(Percentiles(row.median, row.low, row.high, 0.9))
        cells.setdefault(day_of(row.cut_off), [""] * 4)[row.week - 1] = f"{forecast}: {row.observed:,}{mark}"
    header = "Forecast on", "Week 1: came (* a miss)", "Week 2", "Week 3", "Week 4"
    return Table([(day, *own) for day, own in cells.items()], header)
