"""A heatmap in words: its labels, its caption, and what the command says of it."""

import numpy as np

from compare.present.words.answers import late_response, simulated_with
from compare.present.words.tables import caveats, figure, percent, sentences, span, whom
from compare.questions.heatmap import Heatmap
from scenarios import GROWTH_RATE, MEAN_SIZE, MEAN_UNSTOPPED, About, Array, Goal, Quantity, find, label


def shown_quantity(found: Heatmap) -> Quantity | None:
    """A sweep's column has the engine before its quantity, and may be an error and no quantity at all."""
    return find(found.quantity.removeprefix("theory_").removeprefix("simulation_"))


def critical_value(found: Heatmap) -> float | None:
    quantity = shown_quantity(found)
    return None if quantity is None else quantity.critical


def colour_label(found: Heatmap) -> str:
    engine, _, rest = found.quantity.partition("_")
    if engine in ("theory", "simulation"):
        return f"{label(rest)}{whom(rest, found.scenario)}, by {engine}"
    return label(found.quantity) + whom(found.quantity, found.scenario)


def axis_label(found: Heatmap, key: str) -> str:
    return found.scenario.describe(key).label + (" (days)" if found.scenario.number_kind(key).unit == "days" else "")


def contour_name(found: Heatmap) -> str:
    goal, level = Goal.of(found.target), "r = 0" if shown_quantity(found) == GROWTH_RATE else "R = 1"
    name = f"Threshold, {level}" if goal.is_control else f"Target: {goal.words}"
    return f"{name} (published)" if found.method == "published" else name


def bounds_name(found: Heatmap) -> str:
    ends = " and ".join(sorted(found.r0_bounds(), key=float))
    of_r0 = "disease.r0" in found.scenario.uncertainty
    return f"At R0's bounds, {ends}" if of_r0 else f"At the doubling time's bounds\n(R0 {ends})"


def _is_about_a_limit(found: Heatmap) -> bool:
    """Whether its colours or its line are of R or r."""
    return Goal.of(found.target).quantity.about is About.LIMIT or critical_value(found) is not None


def _title(found: Heatmap) -> str:
    """With its unit, if the panel's value is a bare number of days."""
    scenario, title = found.scenario, found.title
    numeric = [key for key in found.panel_keys if scenario.describe(key).form in ("number", "delay")]
    if title[-1:].isdigit() and any(scenario.number_kind(key).unit == "days" for key in numeric):
        return title + (" day" if title.endswith((" 1", " 1.0")) else " days")
    return title


def heading(found: Heatmap) -> str:
    subject, name = colour_label(found), found.scenario.name
    if found.scores or found.level is not None or critical_value(found) is not None:
        subject = "Where the outbreak is controlled" if Goal.of(found.target).is_control else "Where the target is met"
    return f"{subject}: {name}" if name else subject


def sides(found: Heatmap) -> tuple[str, str]:
    """The words for where the target is met, and where it is not."""
    if not Goal.of(found.target).is_control:
        return "Target met", "Target not met"
    return ("Declines", "Grows") if found.scenario.traits.has_a_course else ("Controlled", "Not controlled")


def is_unbounded(found: Heatmap) -> bool:
    """Whether a cell with no value is above any value."""
    quantity = shown_quantity(found)
    return quantity is not None and quantity.can_be_infinite


def has_no_value(panel: Heatmap) -> Array:
    """Which cells were solved, and still have none."""
    return np.isnan(panel.values) if panel.beyond_theory is None else np.isnan(panel.values) & ~panel.beyond_theory


def missing_name(found: Heatmap) -> str:
    if shown_quantity(found) in (MEAN_SIZE, MEAN_UNSTOPPED):
        return "Unbounded: R is 1 or more, or too near 1 to tell"
    return "Unbounded, or out of range" if is_unbounded(found) else "No value"


def largest_error(panels: tuple[Heatmap, ...]) -> float:
    return max(panel.error or 0 for panel in panels)


def _accuracy(panels: tuple[Heatmap, ...]) -> str:
    """Beside a pole only a relative error means anything."""
    if is_unbounded(panels[0]) and all(panel.errors is not None for panel in panels):
        shares = np.array([panel.errors / np.maximum(panel.values, 1) for panel in panels if panel.errors is not None])
        if np.isfinite(shares).any():
            usual, worst = (figure(100 * share, 2) for share in np.nanquantile(shares, [0.9, 1]))
            return f"± {worst}%" if usual == worst else f"± {worst}%, and nine in ten within ± {usual}%"
    return f"± {figure(largest_error(panels), 2)}"


def caption(found: Heatmap) -> str:
    """A figure travels without its text, so it carries the doubts that matter."""
    traits, is_simulated = found.scenario.traits, found.seed is not None
    visible = 0.02 * float(np.fmax.reduce(found.values, axis=None) - np.fmin.reduce(found.values, axis=None))
    amount = _accuracy((found,)).removeprefix("± ").partition(", ")[0]
    conditions = {
        "With no queue": traits.has_capacity and not is_simulated,
        f"{'Rough' if found.is_rough else 'Simulated'}: values may be off by up to {amount}": (
            found.error and (is_simulated or (found.is_rough and found.error > visible))
        ),
        f"R and r apply only after {traits.settled}": traits.settled_day and _is_about_a_limit(found),
    }
    return "\n".join(filter(None, [_title(found), *caveats(conditions)]))


def _share_meeting(found: Heatmap, values: Array) -> str:
    """Of the cells, if all have a value and the colours are what the target is judged on."""
    goal = Goal.of(found.target)
    if found.level is None or not np.isfinite(values).all() or (goal.is_control and not _is_about_a_limit(found)):
        return ""
    meets = values < found.level if goal.is_control else goal.score(values) < goal.score(np.array(found.level))
    controlled = "With no queue, R is below 1" if found.scenario.traits.has_capacity else "The outbreak is controlled"
    met = controlled if goal.is_control else f"The target of {goal.words} is met"
    where = "everywhere on" if meets.all() else f"in {percent(float(meets.mean()))} of" if meets.any() else "nowhere on"
    return f"{met} {where} the map of {found.x_key} against {found.y_key}."


def _extent(found: Heatmap, panels: tuple[Heatmap, ...], values: Array) -> str:
    words = f"{colour_label(found)}: {span(np.fmin.reduce(values), np.fmax.reduce(values), 3)}"
    if found.seed is not None:
        words += f", each with a 95% interval within {_accuracy(panels)}"
    elif largest_error(panels) > 1e-5:
        words += f", each within {_accuracy(panels)}"
    return f"{words}. The band's seed is {found.band_seed}." if found.band else f"{words}."


def summary(found: Heatmap) -> str:
    panels = found.panels or (found,)
    values = np.concatenate([panel.values.ravel() for panel in panels])
    share = float(np.concatenate([has_no_value(panel) for panel in panels], axis=None).mean())
    conditions = {
        f"In {percent(share)} of the cells it is {missing_name(found).replace('U', 'u', 1)}.": (
            share and is_unbounded(found)
        ),
        "It has a kink or an edge that is drawn only roughly. For a finer one, raise --most-solves.": any(
            panel.is_rough for panel in panels
        ),
    }
    how = "" if found.seed is None else simulated_with(found.scenario, found.seed)
    lines = [_share_meeting(found, values), sentences(_extent(found, panels, values), how), *caveats(conditions)]
    if _is_about_a_limit(found):
        lines[-1] = sentences(lines[-1], late_response(found.scenario))
    if found.beyond_reason:
        lines.append(f"Part of it is beyond the theory, and has no values. {found.beyond_reason}.")
    return "\n".join(filter(None, lines))
