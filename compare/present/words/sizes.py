"""How an outbreak ends, in words and as tables: its size and duration, and the all-clear."""

import math

from compare.present.words.projections import basis_of, runs_of
from compare.present.words.tables import (
    Table,
    figure,
    has_imports,
    index_cases,
    percent,
    sentences,
    span,
)
from compare.questions.size import AllClear, Size
from scenarios import (
    DURATION_QUANTILE,
    OVER_BY_DAY,
    SIZE_ABOVE,
    SIZE_QUANTILE,
    Absence,
    Answer,
    Estimate,
    Quantity,
    Reason,
    Unit,
    counted,
    in_order,
)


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
    basis, stated = basis_of(found.scenario, found.draws), " at the stated values" if found.scenario.uncertainty else ""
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
        f"By simulation: {runs_of(found.runs, found.draws)}, seed {found.seed}.",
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
    return f"Of {outbreaks_counted(found)}{basis_of(found.scenario, found.draws)} {said}."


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
        method = f"By simulation, with 95% intervals: {runs_of(found.runs, found.draws)}, seed {found.seed}."
    noticed = f"With these measures, {_chance(found.noticed_share.value or 0)} of all outbreaks reach that size."
    paragraph = sentences(
        "Cases are all infections, found or not, with the index cases, which are infected on day 0.",
        noticed if found.noticed > found.scenario.outbreak.lines else "",
        method,
        "Later imports are not counted; `containable project` counts them." if has_imports(found.scenario) else "",
        "The scenario's caps on cases and days do not apply.",
    )
    return [paragraph, *(f"Not given: {reason}." for reason in reasons)]
