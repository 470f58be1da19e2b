"""One generation of the map for an event D that a case's line of descent decides: dying out, or ending by a day.

It is not linear in a case's transmission, so the courses are first listed one by one.

docs/theory.md defines π and N. In the code the unknowns are 1 − π and F − N, the chances that a line *lasts*
in the sense that D fails. Certain extinction is then exactly 0 on every lattice. For the law of an outbreak's size,
π and N are generating functions, and so are complex.

Take a case first found at X, and an infectee born at ρ < X. The case's own trace leaves at X or later, so it reaches
the infectee at some age q ≥ X − ρ. Up to age X − ρ the infectee therefore behaves as if q = ∞. If it has traced back by
then it was already isolated, and a later trace changes nothing in its line. So the event "D, and traced back by X − ρ"
has probability N(X − ρ) whatever q is, and

    P(D, and no trace back by X − ρ | q) = π(q) − N(X − ρ)

Given ν, onset O and a course c, infectees are a Poisson process. Mark one as *bad* if its line lasts or it traces back
before X, which has probability 1 − π(q) + N(X − ρ). The bad ones are Poisson too, with mean ν (A(c) + Λ_D(X)), where

    A(c)   = R_class ∫ g(ρ | O) leak(ρ) (1 − E π(infectee's type)) dρ
    Λ_D(X) = R_class ∫₀ˣ g(ρ | O) N(X − ρ) dρ

The second needs no leak, as there is none before X. Averaging over ν, the chance of no bad infectee is

    f(c, y) = (1 + (A(c) + y)/k)^(−k),  at y = Λ_D(X)

Now sum over how the case is first found, taking the mean over O, class and the course from each finding.

- By itself, at X < q: P(I₀ ∈ dX) f(c, Λ_D(X)).
- From below, at X < q: P(I₀ > X) (−∂f/∂y) dΛ_D(X): exactly one infectee traces back at X, its line dies out, and none
  is bad.
- From above, at q; or never: P(I₀ > q) f(c, Λ_D(q)).

N(a) is the first two terms at q = ∞, each times the chance that the course's backward trace arrives by a. Whether a
case shares its contacts is one draw for both directions, so the mean is over that draw too, as it is over whether the
case obeys. Both functions depend on app ownership. Iterating from π = N = 0 would give extinction within n generations,
so the limit is the answer. Without backward tracing N = 0, and this is the usual equation for a generating function.

Near R = 1 plain iteration stalls along the dominant mode. So the fast lattice starts from a guess based on R, and each
step also rescales its unknowns, as would be exact for geometric offspring.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import groupby, product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from renewal.lattice.clocks import FoundBy
from renewal.lattice.courses import CourseTable, Pathway, Restraints, leak_steps
from renewal.lattice.grid import Grid, by_each_node, compliance_groups
from renewal.lattice.operator import Operator
from renewal.lattice.upward import log_escape
from renewal.results import ConvergenceError
from scenarios import Array

_MOST_COURSES = 6_000_000  # about a gigabyte
_CHUNK = 8_192  # courses evaluated together, to stay in the processor's cache


@dataclass(frozen=True)
class Listed:
    """Each array's last axis is the course. Times are nodes, with `grid.nodes` for never."""

    kind: Array  # 0 if symptomatic
    row: Array  # of its finding
    onset: Array
    chance: Array
    found_by: Array  # [(from above, from below, untraced, never found)]: which of these it serves
    anchor: Array  # what the tracers' window counts back from
    starts: Array  # [(forward, backward)]: when tracing starts
    times: Array  # as from `Restraints.times`

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: slice) -> "Listed":
        return Listed(*(getattr(self, field.name)[..., chosen] for field in fields(self)))


def _outcomes(pathway: Pathway) -> Iterator[tuple[int, Array]]:
    """Each wait from isolation to a positive result, with its courses' chances."""
    if pathway.result is None:
        yield 0, pathway.chance
        return
    yield from ((lag, pathway.chance * share) for lag, share in enumerate(pathway.result))
    yield pathway.findings.grid.nodes, pathway.chance * (1 - pathway.result.sum(axis=0))


def _list_pathway(grid: Grid, pathway: Pathway, kind: int, weight: Array, negligible: float) -> Iterator[Listed]:
    """A pathway's courses that are not negligible, for each wait from isolation to a positive result."""
    findings, scenario, restraints = pathway.findings, grid.scenario, Restraints(grid, pathway)
    from_above = bool({FoundBy.FORWARD_TRACE, FoundBy.ITSELF_THEN_TRACED} & set(findings.found_by))
    found_by = np.array(
        [from_above, FoundBy.BACKWARD_TRACE in findings.found_by, FoundBy.ITSELF in findings.found_by, False]
    )
    least = negligible / (
        grid.onset * (1 if FoundBy.ITSELF in findings.found_by else weight[findings.rows, None, None]) + 1e-300
    )
    for lag, chance in _outcomes(pathway):
        row, k, onset = chosen = np.nonzero(np.abs(chance) > least)
        isolated = np.broadcast_to(pathway.isolated, chance.shape)[chosen]
        triggers = scenario.tracing.trigger, scenario.backward_trigger
        starts = np.minimum([isolated + lag if trigger == "test" else isolated for trigger in triggers], grid.nodes)
        found = findings.node[row, 0, 0]
        yield Listed(
            kind=np.full(len(k), kind),
            row=row + findings.rows.start,
            onset=onset,
            chance=chance[chosen] * grid.onset[onset],
            found_by=np.broadcast_to(found_by[:, None], (len(found_by), len(k))),
            anchor=found if kind else np.minimum(found, onset),
            starts=starts,
            times=restraints.times(row, isolated, starts[0]),
        )


def _never_found(table: CourseTable, kind: int) -> Listed:
    """A course for each onset, in which nothing happens."""
    grid, onset = table.grid, np.arange(table.grid.onsets)
    never = np.full(grid.onsets, grid.nodes)
    found_by = np.outer([False, False, False, True], np.ones(grid.onsets, bool))
    chance, times = grid.onset * table.never_found(kind == 0), np.array([*[1.0 * never] * 5, np.ones(grid.onsets)])
    return Listed(np.full(grid.onsets, kind), never, onset, chance, found_by, never, np.array([never, never]), times)


def _weight_of_traces(operator: Operator) -> Array:
    """[X]: about the most that a trace at or after each row of findings counts for."""
    grid, first = operator.grid, operator.next_generation(operator.grid.index_types)
    weight = (first / max(first.sum(), 1e-300) + operator.stable[1]).sum(axis=(0, 1))[:-1]
    if operator.pressure is not None:
        unfound = np.exp(log_escape(operator.pressure.sum(axis=3), grid.dispersion.min())) @ grid.onset
        weight[1:] -= np.diff(unfound).min(axis=(0, 1, 2))
    return np.maximum.accumulate(weight[::-1])[::-1]


def list_courses(operator: Operator, *, late_traces: bool = True) -> Listed:
    """Every course whose chance, times the weight of a trace at its finding, is not negligible."""
    grid, table, weight = operator.grid, operator.lattice.both, _weight_of_traces(operator)
    negligible = operator.precision * 30 / grid.nodes**2
    parts, count, most = [], 0, _MOST_COURSES / grid.structure**0.5
    for kind, pathways in enumerate(table.by_class):
        if grid.mixing.shares[kind].any():
            parts.append(_never_found(table, kind))
        wanted = [
            pathway
            for pathway in pathways
            if late_traces or FoundBy.ITSELF_THEN_TRACED not in pathway.findings.found_by
        ]
        for part in (part for pathway in wanted for part in _list_pathway(grid, pathway, kind, weight, negligible)):
            parts.append(part)
            if (count := count + len(part)) > most:
                raise ConvergenceError("There are too many courses of events to list. Try the simulator.")
    return Listed(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(Listed)))


class Infectees(NamedTuple):
    """Their chances, by the cell ρ in which they are infected. That axis has length 1 if it makes no difference."""

    lasting: Array  # 1 − π, as [ρ, age, app, type]
    lasting_back: Array  # the density of F − N, as [ρ, age, infector's app, setting, node]
    by_environment: Array  # 1 − π of one whom the environment infects, which nobody traces, as [ρ, age]


def _not_below_zero(values: Array) -> Array:
    """Rounding can take a mean count below 0."""
    return values if np.iscomplexobj(values) else np.maximum(values, 0)


def _sums_by(places: Array, values: Array, count: int) -> Array:
    """[place]: the sum of the values there."""
    real = np.bincount(places, values.real, count)
    return real + 1j * np.bincount(places, values.imag, count) if np.iscomplexobj(values) else real


def _some_line_lasts(means: list[Array], dispersions: Array) -> Array:
    """1 − f, where f = Π (1 + y/k)^(−k) over the settings is the chance that no line lasts, of y on average."""
    if not np.iscomplexobj(means[0]):
        return np.asarray(1 - np.exp(sum(map(log_escape, means, dispersions))))
    # By modulus and angle, as NumPy's complex logarithm is several times slower.
    log_modulus, angle = np.zeros(()), np.zeros(())
    for mean, k in zip(means, dispersions, strict=True):
        if k == np.inf:
            log_modulus, angle = log_modulus - mean.real, angle - mean.imag
        else:
            real, imaginary = 1 + mean.real / k, mean.imag / k
            log_modulus = log_modulus - k / 2 * np.log(real * real + imaginary * imaginary)
            angle = angle - k * np.arctan2(imaginary, real)
    half = np.tan(angle / 2)
    scale = np.exp(log_modulus) / (1 + half * half)
    result = np.empty(scale.shape, complex)
    result.real, result.imag = 1 - scale * (1 - half * half), -2 * scale * half
    return result


def _tail_sums(curves: Array, by_start: Array) -> Array:
    """[t, O, T]: the sum over the cells ρ from t on of curves[O, ρ] · by_start[ρ, T], with zeros beyond both."""
    cells, nodes = by_start.shape
    sums = np.zeros((cells + 2, len(curves), nodes + 1), by_start.dtype)
    np.multiply(curves.T[:, :, None], by_start[:, None], out=sums[:cells, :, :-1])
    for cell in range(cells - 2, -1, -1):
        sums[cell] += sums[cell + 1]
    return sums


class _UnderLeak:
    """Gives [compliance group, course] from a table of tail sums: each step of the leak times the tail from then.

    A course's sums lie at `place` in the flattened table, `stride` apart.
    """

    def __init__(self, steps: Array, moments: Array, place: Array, stride: int) -> None:
        whole = moments.astype(int)
        places, parts = whole * stride + place, moments - whole
        between = parts.any(axis=1)  # the steps that fall inside a cell
        self.places = np.concatenate([places, places[between] + stride])
        self.steps = np.concatenate([steps * (1 - parts), steps[:, between] * parts[between]], axis=1)

    def __call__(self, tails: Array) -> Array:
        return np.asarray(np.einsum("wsc,sc->wc", self.steps, tails.take(self.places)))


class _Chunk:
    """Some courses, with maps to what they transmit in all, and to what of that an app or a tracer can reach."""

    def __init__(self, operator: Operator, listed: Listed, curves: Array) -> None:
        grid, self.listed, curve = operator.grid, listed, np.minimum(listed.onset, len(curves) - 1)
        moments, steps = leak_steps(grid, listed.times)
        self.in_all = _UnderLeak(steps, moments, curve, len(curves))
        self.remaining = self.in_all(_tail_sums(curves, np.ones((grid.cells, 1)))[..., 0])
        place, stride = curve * (grid.nodes + 1) + listed.starts[0], len(curves) * (grid.nodes + 1)
        opens = np.minimum(listed.anchor - grid.scenario.tracing.manual.window / grid.step, grid.cells)
        self.by_app = _UnderLeak(steps, moments, place, stride)
        self.by_hand = _UnderLeak(steps, np.maximum(moments, opens), place, stride)
        self.in_window = np.append(grid.node_share_below(grid.scenario.tracing.manual.window), 0.0)[listed.anchor]
        # Where a table [class, X, O] has each course's value: before its finding's node, and after.
        rows = np.array([np.maximum(listed.row - 1, 0), listed.row])
        self.around_finding = (listed.kind * (grid.nodes + 1) + rows) * grid.onsets + listed.onset


class _Totals:
    """Chances of a lasting line, summed over courses."""

    def __init__(self, grid: Grid, dtype: np.dtype) -> None:
        ages, apps, nodes = len(grid.index_types), len(grid.has_app), grid.nodes
        # By the row of findings: for cases reached from above then, and for those found then before any such trace.
        self.reached, self.not_yet = np.zeros((2, ages, apps, nodes + 1), dtype)
        self.never_found = np.zeros((ages, apps), dtype)
        self.by_start = np.zeros((3, ages, nodes + 1), dtype)  # of tracing back, as `Upward.arrivals` takes them


def laid_apart(grid: Grid, unknowns: Array) -> tuple[Array, Array]:
    """1 − π [..., age, app, type] and the density of F − N [..., age, app, setting, node], from the two end to end."""
    types, leading = grid.index_types, unknowns.shape[:-1]
    lasting, lasting_back = np.split(unknowns, [types.size], axis=-1)
    return lasting.reshape(*leading, *types.shape), lasting_back.reshape(*leading, *types.shape[:2], -1, grid.nodes)


def carried_over(unknowns: Array, source: Grid, grid: Grid) -> Array:
    """Unknowns laid end to end on the `source` lattice, as a start on one with the same step or half of it."""
    lasting, lasting_back = laid_apart(source, unknowns)
    nodes, known = np.arange(grid.nodes) * grid.step / source.step, np.arange(source.nodes)
    between = np.apply_along_axis(lambda own: np.interp(nodes, known, own), -1, lasting[..., 1:-1])
    lasting = np.concatenate([lasting[..., :1], between, lasting[..., -1:]], axis=-1)
    return np.append(lasting, grid.resampled(lasting_back, source.step))


class Generation:
    """The map from the infectees' chances to their infector's.

    Its unknowns are laid end to end: 1 − π up to `split`, and then the density of F − N.
    """

    def __init__(self, operator: Operator) -> None:
        grid = self.grid = operator.grid
        self.operator, tracing = operator, grid.scenario.tracing
        self.curves = grid.shedding if grid.scenario.disease.around_onset else grid.shedding[:1]
        self.gap = np.arange(grid.nodes) - np.arange(grid.cells)[:, None] - 1 + grid.cells  # [ρ, T]
        listed = list_courses(operator)
        self.chunks = [
            _Chunk(operator, listed[start : start + _CHUNK], self.curves) for start in range(0, len(listed), _CHUNK)
        ]
        self.obeying = np.array([group.share for group in compliance_groups(grid.scenario)])
        # F's density; and 1 − (1 + Λ/k)^(−k), the chance of having been traced from below, as [age, app, class, X, O].
        self.traces_back = np.zeros((*grid.index_types.shape[:2], len(grid.settings), grid.nodes))
        self.traced_from_below: Array | None = None
        if operator.pressure is not None:
            self.traces_back = operator.traces_back
            self.traced_from_below = np.moveaxis(1 - operator.lattice.upward.unfound(operator.pressure), 0, 2).copy()
        self.split = grid.index_types.size
        self.all_lasting = np.append(np.ones(self.split), self.traces_back)  # where π and N are 0
        uploads = grid.has_app * tracing.digital.sharing * (grid.app_success > 0)
        names = tracing.manual.sharing * grid.manual_success.any()
        # Each kind of case by its app and by what it shares, with its chance given the app.
        self.sharers = [
            (app, by_app, by_hand, chance)
            for app, by_app, by_hand in product(range(len(uploads)), (False, True), (False, True))
            if (chance := (uploads[app] if by_app else 1 - uploads[app]) * (names if by_hand else 1 - names))
        ]

    def _exposures(self, lasting: Array, by_environment: Array, setting: int) -> list[Array]:
        """A over R_class, for each chunk: [(untraced, gain by app, by hand, by both), compliance group, course].

        It is from the chances of one setting's infectees: `lasting` [ρ, app, type], and `by_environment` [ρ].
        """
        grid, direct = self.grid, 1 - self.grid.scenario.disease.environmental
        anyone, owner = grid.app_shares @ lasting, (grid.app_shares * grid.has_app) @ lasting
        exposures = [np.zeros((4, *chunk.remaining.shape), lasting.dtype) for chunk in self.chunks]

        untraced = direct * anyone[:, -1] + (1 - direct) * by_environment
        tails = None if len(untraced) == 1 else _tail_sums(self.curves, untraced[:, None])[..., 0].copy()
        for chunk, exposure in zip(self.chunks, exposures, strict=True):
            exposure[0] = untraced * chunk.remaining if tails is None else chunk.in_all(tails)

        app = direct * grid.scenario.tracing.digital.success * grid.retained
        hand = grid.manual_success[setting] * grid.manual_arrival[setting].T
        gains = app * (owner @ grid.digital_arrival.T), direct * (anyone @ hand), -app * (owner @ hand)  # [ρ, gap]
        for means, by_gap in enumerate(gains, start=1):
            if by_gap.any():
                tails = _tail_sums(self.curves, np.take_along_axis(by_gap, self.gap, axis=1))
                for chunk, exposure in zip(self.chunks, exposures, strict=True):
                    exposure[means] = (chunk.by_app if means == 1 else chunk.by_hand)(tails)
        return exposures

    def _add(self, totals: _Totals, chunk: _Chunk, exposures: list[Array], age: int, dying: Array | None) -> None:
        """Add one chunk's part. A course counts P(unfound) − f(c, Λ_D): that it happens and some line lasts.

        `dying` is Λ_D, as [app, setting, class, X, O]; or None without backward tracing.
        """
        grid, listed, count = self.grid, chunk.listed, self.grid.nodes + 1
        offspring = self.operator.r0 * grid.mixing.infections[listed.kind, age].T
        above, from_below, untraced, never_found = (
            listed.found_by * listed.chance * grid.mixing.shares[listed.kind, age]
        )
        exposures = [mean * exposure for mean, exposure in zip(offspring, exposures, strict=True)]
        for app, sharers in groupby(self.sharers, itemgetter(0)):
            # These are [(before, after), course], and just [course] without backward tracing.
            traced, own_dying = np.zeros(()), [np.zeros((1, 1))] * len(exposures)
            if dying is not None and self.traced_from_below is not None:
                traced = self.traced_from_below[age, app].take(chunk.around_finding)
                own_dying = [table.take(chunk.around_finding) for table in dying[app]]
            by_sharing = np.zeros((4, 2, len(listed)), totals.reached.dtype)  # anyone; by app; by hand; by both
            for _, by_app, by_hand, share in sharers:
                in_use = np.flatnonzero([True, by_app, by_hand, by_app and by_hand])
                means = [
                    _not_below_zero(exposure[in_use].sum(axis=0)) + own[:, None]
                    for exposure, own in zip(exposures, own_dying, strict=True)
                ]
                lasts = share * (self.obeying @ _some_line_lasts(means, grid.dispersion) - traced)
                for sharing in in_use:
                    by_sharing[sharing] += lasts
            before, after = by_sharing.swapaxes(0, 1)
            then = (before + after) / 2
            not_yet = untraced * then + from_below * (before - after)
            totals.reached[age, app] += _sums_by(listed.row, above * then[0], count)
            totals.not_yet[age, app] += _sums_by(listed.row, not_yet[0], count)
            totals.never_found[age, app] += never_found @ after[0]
            if dying is not None:
                tracing_back = not_yet[1], not_yet[2] * chunk.in_window, not_yet[3] * chunk.in_window
                for way, chances in enumerate(tracing_back):
                    totals.by_start[way, age] += grid.app_shares[app] * _sums_by(listed.starts[1], chances, count)

    def of_an_index_case(self, unknowns: Array) -> Array:
        """[...]: its 1 − π, from unknowns [..., unknown]."""
        return np.asarray(unknowns[..., : self.split] @ self.grid.index_types.ravel())

    def of_alike(self, unknowns: Array) -> Array:
        """The map, where an infectee's chances do not depend on when it is infected."""
        lasting, lasting_back = laid_apart(self.grid, unknowns)
        return self(Infectees(lasting[None], lasting_back[None], (lasting[..., -1] @ self.grid.app_shares)[None]))

    def __call__(self, infectees: Infectees) -> Array:
        """The infector's unknowns."""
        grid, operator, dying = self.grid, self.operator, None
        if operator.pressure is not None:
            pressure = operator.lattice.upward.pressure(self.traces_back - infectees.lasting_back, operator.r0)
            dying = np.moveaxis(_not_below_zero(pressure), 0, 3).copy()
        totals = _Totals(grid, infectees.lasting.dtype)
        for age, destinations in enumerate(grid.mixing.destinations):
            by_setting = [
                self._exposures(np.tensordot(own, infectees.lasting, (0, 1)), infectees.by_environment @ own, setting)
                for setting, own in enumerate(destinations)
            ]
            for chunk, *exposures in zip(self.chunks, *by_setting, strict=True):
                self._add(totals, chunk, exposures, age, None if dying is None else dying[age])
        reached, not_yet, never, by_start = totals.reached, totals.not_yet, totals.never_found, totals.by_start
        if not grid.has_late_traces:  # otherwise a trace that comes late has courses of its own
            reached += by_each_node(not_yet)
        lasting = np.concatenate([reached, (not_yet.sum(axis=-1) + never)[..., None]], axis=-1)
        if dying is None:
            return np.append(lasting, np.zeros(self.traces_back.shape))
        return np.append(lasting, operator.lattice.upward.arrivals(*by_start[..., :-1]))
