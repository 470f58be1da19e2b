"""A plan, in words and as a table."""

import json
from collections.abc import Sequence
from math import inf

from compare.present.words.answers import simulated_with, size_in_words, uninfected_note
from compare.present.words.tables import Table, caveats, figure, percent, sentences
from compare.present.words.thresholds import meaning_of
from compare.questions.plan import Package, Plan
from scenarios import Goal, Unit

FRONTIER = "The frontier: each package here has a lower R than every cheaper one."
_SCREENING = "Screening tests, per 1,000 a day"
_CAPACITY = "A mean cost needs every simulated outbreak to die out. For the least capacity, use `threshold`."
_SURE = 0.95  # of the draws
_MOST_SHOWN = 12  # of the packages that lost


def _written(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return f"{value:g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)


def _called(package: Package) -> str:
    options = ", ".join(f"{key} = {_written(value)}" for key, value in package.options.items())
    return package.name or options or "the scenario as it is"


def _with_figures(package: Package, goal: Goal) -> str:
    figures = [] if package.reproduction_number is None else [f"R is {package.reproduction_number:.3f}"]
    if len(goal.quantities) > 1 and package.achieved is not None:
        achieved = percent(package.achieved) if goal.quantity.unit is Unit.SHARE else figure(package.achieved, 3)
        figures.append(f"{goal.quantity.noun} is {achieved}")
    if package.share_meeting is not None:
        figures.append(f"{percent(package.share_meeting)} of draws meet the target")
    return f"{_called(package)}. With it {', and '.join(figures)}."


def answer(plan: Plan) -> str:
    chosen = plan.cheapest or plan.nearest
    days = {
        key: day
        for key, day in (chosen.options if chosen else {}).items()
        if key.endswith((".day", ".over", ".after_found", "_day"))
    }
    meaning = meaning_of(Goal.of(plan.target), plan.scenario.replace(days), plan.engine == "simulation")
    choice = _choice(plan)
    if plan.scenario.uncertainty and not plan.confidence:
        choice = f"At the stated values, {choice[0].lower()}{choice[1:]}"
    return sentences(choice, _allowing_for_priors(plan), meaning)


def _allowing_for_priors(plan: Plan) -> str:
    if (priors := plan.over_priors) is None:
        return ""
    if priors.share_controlled is None:
        return f"The priors could not be used. {priors.failure}"
    median, low, high = ("no bound" if end is None else figure(end) for end in (priors.median, priors.low, priors.high))
    is_doubtful = priors.share_controlled < _SURE and not plan.confidence
    return sentences(
        f"Allowing for the priors, its R is below 1 in {percent(priors.share_controlled)} of draws, and the median of",
        f"its cost is {median} (95% interval: {low} to {high}).",
        "So it may not be enough: --confidence 0.95 seeks the cheapest that surely is." if is_doubtful else "",
    )


def _choice(plan: Plan) -> str:
    goal, best, target = Goal.of(plan.target), plan.cheapest, plan.target_in_words
    if best is not None:
        cases, screening = size_in_words(best.mean_outbreak_size, best.mean_unstopped_cases), best.screening_cost or 0
        # Screening that differs between packages has been given a price as an option.
        on_top = ", on top" if len({each.screening_cost for each in plan.packages}) == 1 else ""
        return sentences(
            f"The cheapest package with {target} is: {_with_figures(best, goal)} One introduced case leads to {cases},"
            f" and costs {figure(best.cost)} (± {figure(best.cost_error, 2)}) on average.",
            f"Of that, {figure(best.options_cost)} is the price of its options." if best.options_cost else "",
            f"Its screening tests cost {figure(1000 * screening)} a day for every 1,000 people{on_top}."
            if screening
            else "",
        )
    if any(package.meets_target for package in plan.packages):
        verdict = f"No package with {target} has a finite mean cost, for which R must be clearly below 1."
        runner_up = "The best on the target"
    else:
        verdict = f"No package {'with a finite cost ' if plan.confidence else ''}is shown to give {target}."
        runner_up = "The nearest"
    return f"{verdict} {runner_up} is: {_with_figures(plan.nearest, goal)}" if plan.nearest else verdict


def table(packages: Sequence[Package]) -> Table:
    rows = [
        (
            figure(each.cost),
            figure(each.reproduction_number, 3),
            "not tried" if each.meets_target is None else "yes" if each.meets_target else "no",
            "no price" if each.screening_cost is None else figure(1000 * each.screening_cost),
            _called(each),
        )
        for each in packages
    ]
    whole = Table(rows, ("Cost per introduced case", "R", "Meets the target", _SCREENING, "Package"))
    return whole if any(package.screening_cost != 0 for package in packages) else whole.without(_SCREENING)


def off_the_frontier(plan: Plan) -> Table:
    """From the cheapest up, and then those with no cost, by R."""
    shown = {id(package) for package in plan.frontier}
    rest = [package for package in plan.packages if id(package) not in shown]
    rest.sort(key=lambda each: (inf if each.cost is None else each.cost, each.reproduction_number or inf))
    rows, header = table(rest[:_MOST_SHOWN])
    more = (*[""] * (len(header) - 1), f"and {len(rest) - _MOST_SHOWN:,} more, which --out FILE.csv lists")
    return Table([*rows, more] if len(rest) > _MOST_SHOWN else rows, header)


def _listed(packages: list[Package]) -> str:
    first, *others = packages
    return f"{_called(first)} (and {len(others)} more)" if others else _called(first)


def _without_a_cost(plan: Plan) -> list[str]:
    lacking, found = [each for each in plan.packages if each.cost is None], list[str]()
    if growing := [each for each in lacking if (each.reproduction_number or 0) >= 1]:
        found.append(
            f"R is 1 or more in {len(growing)} of the {len(plan.packages)} packages: {_listed(growing)}. "
            "An outbreak under those may never end, so they have no cost."
        )
    if failed := [each for each in lacking if each.failure]:
        found.append(f"Not solved, and so perhaps cheaper: {_listed(failed)}. {failed[0].failure}")
    unpriced = [each for each in lacking if not each.failure and each not in growing and each.meets_target is not False]
    if unpriced:
        what = "Meets the target, but has no cost" if unpriced[0].meets_target else "Has no cost, and so was not tried"
        varies_capacity = any(key.endswith(".capacity") for each in unpriced for key in each.options)
        found.append(
            sentences(f"{what}: {_listed(unpriced)}. Here {unpriced[0].notes}.", _CAPACITY if varies_capacity else "")
        )
    return found


def _as_cheap(plan: Plan) -> list[str]:
    best = plan.cheapest
    reach = (best.cost or 0) + (best.cost_error or 0) if best else -inf
    rivals = [each for each in plan.packages if each is not best and each.meets_target]
    ties = [each for each in rivals if each.cost is not None and each.cost - (each.cost_error or 0) <= reach]
    return [f"As cheap, to within the error: {_listed(ties)}."] if ties else []


def notes(plan: Plan) -> list[str]:
    prices_contacts = any(plan.prices.get(count.part) for count in plan.scenario.contact_counts)
    varies_contacts = any({"tracing.contacts_per_day", "scenario"} & each.options.keys() for each in plan.packages)
    conditions = {
        uninfected_note(plan.scenario, how=True): prices_contacts and not varies_contacts,
        f"The tables are at the stated values. {plan.draws or 0:,} draws, seed {plan.seed}.": plan.draws,
        simulated_with(plan.scenario, plan.seed): plan.engine == "simulation",
    }
    return [*_without_a_cost(plan), *_as_cheap(plan), *caveats(conditions)]
