"""Kucharski et al. (2020): Tables 3 and 4, and Figure 2."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import renewal
import scenarios
from compare.papers.workbench import Workbench
from compare.plots import plot_tradeoff
from compare.plots.style import SERIES, canvas

TABLE_3 = {  # share of cases with R > 1, R, and its reduction
    "none": (0.50, 2.6, 0.0),
    "isolation-at-home": (0.40, 1.8, 0.29),
    "isolation-away": (0.37, 1.7, 0.35),
    "household-quarantine": (0.35, 1.6, 0.37),
    "work-tracing": (0.27, 1.2, 0.53),
    "acquaintance-tracing": (0.26, 1.1, 0.57),
    "full-tracing": (0.21, 0.94, 0.64),
    "app": (0.30, 1.4, 0.47),
    "acquaintance-app": (0.23, 1.0, 0.61),
    "acquaintance-limit": (0.21, 0.93, 0.64),
    "acquaintance-app-limit": (0.20, 0.87, 0.66),
    "mass-testing": (0.49, 2.5, 0.02),
}
_TABLE_4 = {  # per detected case: median, 5% and 95%; then per day at each of `_INCIDENCES`
    "household-quarantine": (2, 0, 4, 38_000, 9_400, 1_900),
    "work-tracing": (13, 1, 110, 540_000, 140_000, 27_000),
    "acquaintance-tracing": (22, 1, 120, 650_000, 160_000, 32_000),
    "full-tracing": (29, 1, 140, 830_000, 210_000, 41_000),
    "app": (4, 1, 69, 310_000, 76_000, 15_000),
    "acquaintance-app": (25, 1, 130, 740_000, 180_000, 37_000),
    "acquaintance-limit": (17, 1, 110, 560_000, 140_000, 28_000),
    "acquaintance-app-limit": (21, 1, 110, 630_000, 160_000, 32_000),
}
_INCIDENCES = (20_000, 5_000, 1_000)
_RUNS = (200_000, 2_000_000)
_SLIPS = "two slips in the authors' program lower its R by up to 0.06, and it drew only 20,000 cases"
_COUNTING = "counted over all five days as the paper does; a gap remains, whose cause is not established"


def _rounding(value: float) -> float:
    """Half a unit in the second significant figure."""
    return 0.05 * 10 ** float(np.floor(np.log10(value))) if value else 0.5


def _tables(bench: Workbench, strategies: Mapping[str, Any]) -> None:
    for name, (above_one, number, reduction) in TABLE_3.items():
        solved = renewal.solve(strategies[name])
        drawn = bench.simulate(strategies[name], _RUNS, ["share_above_one"])
        bench.compare(f"Table 3: {name}, R", number, solved.reproduction_number, _rounding(number), _SLIPS)
        bench.compare(f"Table 3: {name}, reduction", reduction, solved.reduction, 0.005, _SLIPS)
        bench.compare(f"Table 3: {name}, share with R > 1", above_one, drawn.share_above_one, 0.005, _SLIPS)
    for name, published in _TABLE_4.items():
        counted = strategies[name].replace({"quarantine.counting": "five-days"})
        quantiles = bench.simulate(counted, _RUNS, ["share_above_one"]).quarantined_quantiles
        daily = [renewal.solve(counted).quarantined_per_day(incidence) for incidence in _INCIDENCES]
        titles = [f"{part} per detected case" for part in ("median", "5%", "95%")] + [
            f"per day at {n:,} cases" for n in _INCIDENCES
        ]
        for title, value, computed in zip(titles, published, (*quantiles, *daily), strict=True):
            bench.compare(f"Table 4: {name}, {title}", value, computed, max(_rounding(value), 0.5), _COUNTING)


def _lines(ax: Axes, variants: Mapping[str, Any], keys: tuple[str, ...], values: Any, x_label: str) -> None:
    for index, (name, scenario) in enumerate(variants.items()):
        numbers, _ = renewal.evaluate(scenario, dict.fromkeys(keys, values))
        ax.plot(values, numbers, "--" if "at home" in name else "-", color=SERIES[index % 8], label=name)
    ax.axhline(1, color="black", linewidth=0.6)
    ax.set(xlabel=x_label, ylabel="Reproduction number R", ylim=(0, 2))
    ax.legend(frameon=False, fontsize=8)


def reproduce(bench: Workbench, survey: Any = None) -> None:
    changes = {} if survey is None else {"survey.contacts": survey}
    strategies: dict[str, Any] = {name: scenarios.load(f"kucharski2020/{name}").replace(changes) for name in TABLE_3}
    _tables(bench, strategies)

    figure, grid = canvas(2, 2, 5.2, 3.9)
    shares = np.linspace(0, 1, 21)
    traced = {
        name: strategies[name] for name in ("work-tracing", "acquaintance-tracing", "full-tracing", "acquaintance-app")
    }
    _lines(grid[0, 0], traced, ("tracing.manual.success",), shares, "A. Share of traceable contacts reached")
    limited = {name: strategies[name] for name in ("acquaintance-tracing", "app", "acquaintance-app")}
    limited |= {
        f"{name}, half working at home": s.replace({"distancing.working_from_home": 0.5}) for name, s in limited.items()
    }
    _lines(grid[0, 1], limited, ("distancing.contact_limit",), np.arange(21), "B. Limit on other daily contacts")
    absent = ("distancing.working_from_home", "distancing.school_closure")
    _lines(grid[1, 0], traced, absent, shares, "C. Share with no work or school contacts")
    apps = {name: strategies[name] for name in ("app", "acquaintance-app", "acquaintance-app-limit")}
    _lines(grid[1, 1], apps, ("tracing.digital.uptake",), shares, "D. App uptake")
    bench.save(figure, "figure2.png")

    figure, grid = canvas(width=9, height=4.5)
    plot_tradeoff(strategies, grid[0, 0])
    bench.save(figure, "r-against-quarantine.png")
