"""The words of a report's first page, and its table of the check. The fixed prose is in page.html."""

from compare.present.words import answers, forecasts, thresholds
from compare.present.words.tables import Table, figure, full_label, improvements, sentences, span
from compare.questions.check.verdict import Check
from compare.studies.report import Findings
from scenarios import AnyScenario, DataFrame

_CHECKED = {
    "agree": "Theory and simulation agree, which shows that the arithmetic is right, and not that the assumptions are.",
    "inconclusive": "A second method, simulation, contradicts no figure, but is too rough to confirm them all.",
    "disagree": "A second method, simulation, disagrees.",
}


def _chance_of_dying_out(found: Findings) -> str | None:
    if found.simulation:
        return answers.chance_by_simulation(found.simulation, found.uncontrolled)
    return answers.chance_in_theory(found.solution) if found.solution else None


def opening(found: Findings) -> str:
    if found.forecast:
        return sentences(forecasts.trend(found.forecast), forecasts.cases_ahead(found.forecast))
    if found.solution is None:
        assert found.simulation
        return sentences(answers.simulated_opening(found.simulation), _chance_of_dying_out(found))
    disagrees = found.check and found.check.verdict == "disagree"
    return sentences(
        "Do not rely on this page: simulation disagrees with the theory behind it." if disagrees else "",
        answers.opening(found.scenario, found.solution, found.spread.over_priors if found.spread else None),
        answers.late_response(found.scenario),
        _chance_of_dying_out(found),
    )


def _allowance_for_priors(found: Findings) -> str:
    priors = found.scenario.uncertainty
    if not priors:
        return "No uncertainty is given for the scenario's values, so an error in them is not allowed for."
    doubt = f"for the uncertainty in {len(priors)} of the scenario's values"
    if found.spread is None:
        return (
            f"The counts allow {doubt}, but R does not."
            if found.draws_from_priors
            else f"This page does not allow {doubt}."
        )
    doubts_the_response = any(name.startswith(("isolation.", "tracing.")) for name in priors)
    as_stated = "The speed and reach of the response are taken as stated, with no allowance for doubt."
    return sentences(
        f"The verdict and the counts allow {doubt}." if found.draws_from_priors else f"The verdict allows {doubt}.",
        "" if doubts_the_response else as_stated,
    )


def requirements(found: Findings) -> str:
    return thresholds.requirements(found.scenario, found.thresholds) if found.thresholds else ""


def best_step(found: Findings) -> str:
    if found.improvements is None or not (step := answers.best_step(found.improvements)):
        return ""
    if found.forecast:
        return answers.steps_by_origin(found.improvements, found.forecast.measured)
    best = found.improvements.iloc[0]
    return f"{step} ({best['label']}: {found.scenario.describe(best['key']).meaning})"


def how_sure(found: Findings) -> str:
    checked = _CHECKED[found.check.verdict] if found.check else "It rests on simulation alone."
    if found.forecast:
        return f"{forecasts.method(found.forecast)} What would help rests on the response as described. {checked}"
    return f"{_allowance_for_priors(found)} {checked}"


def steps(found: Findings, ranked: DataFrame) -> Table:
    """For a live outbreak, each row says where its present value is from."""
    rows, header = improvements(ranked).without("Key")
    if found.forecast is None:
        return Table(rows, header)
    origins = ["measured" if key in found.forecast.measured else "assumed" for key in ranked["key"]]
    return Table([(*row, origin) for row, origin in zip(rows, origins, strict=True)], (*header, "Present value"))


def comparisons(scenario: AnyScenario, check: Check) -> Table:
    rows = [
        (
            full_label(row.quantity, scenario),
            figure(row.theory),
            figure(row.simulated),
            span(row.low, row.high),
            figure(row.tolerance, 2),
            row.verdict,
            row.reason or "",
        )
        for row in check.checks
    ]
    table = Table(rows, ("Quantity", "Theory", "Simulated", "Interval", "Tolerance", "Verdict", "Note"))
    return table if any(row.reason for row in check.checks) else table.without("Note")
