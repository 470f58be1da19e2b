"""The rules in plain Python: slow, literal, and meant to be read beside the manual's page of rules.

The tests hold the compiled engine to it. It shares none of the engine's devices: it draws all of a case's
transmissions at once, samples without tables, and makes every self-report, trace and result an event.
"""

import heapq
import itertools
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import floor, inf

import numpy as np

from branching.calibration import mean_infections
from scenarios import Distribution, Scenario
from scenarios.model.curves import Curve
from scenarios.model.outbreak_tables import Screening, Testing


@dataclass(eq=False)
class Case:
    infected: float
    infector: "Case | None"
    setting: int
    environmental: bool
    age: int
    household: list["Case"]  # infectors of the household's home infections so far
    generation: int
    symptomatic: bool
    onset: float
    factors: list[float]
    has_app: bool
    shares_by_app: bool
    shares_by_hand: bool
    obedience: float
    self_report: float = inf
    reached: float = inf
    reached_backward: bool = False
    isolated: float = inf
    released: float = inf  # from quarantine
    noticed: bool = False
    confirmed: bool = False
    aborted: bool = False
    vaccinated: float = inf  # when its ring was
    tests: list[float] = field(default_factory=list)  # as a contact or a patient; screening is apart
    interview: float | None = None
    reached_first_order: bool = False
    traced_at: dict[str, float] = field(default_factory=dict)
    link_draws: dict[str, list[float]] = field(default_factory=dict)
    infectees: list["Case"] = field(default_factory=list)


class Run:
    """One outbreak, played on construction. It leaves `cases` and `controlled`."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self.scenario, self.random, self.settings = scenario, random, scenario.resolved_settings()
        self.infections, _, self.contact_scale = mean_infections(scenario)
        self.cases: list[Case] = []
        self.drawn: dict[int, list[float]] = {}
        self.agenda: list[tuple[float, bool, int, Callable[[], None]]] = []
        self.order, self.interviews = itertools.count(), Counter[int]()
        self.now, self.controlled = 0.0, True
        for _ in range(scenario.outbreak.index_cases):
            self.infect(None, 0, False)
        while self.agenda and self.controlled:
            self.now, _, _, action = heapq.heappop(self.agenda)
            action()

    def at(self, time: float, action: Callable[[], None], *, last: bool = False) -> None:
        """At equal times, transmissions and tests for symptoms come `last`."""
        assert time >= self.now, "nothing can be scheduled in the past"
        if time < inf:
            heapq.heappush(self.agenda, (time, last, next(self.order), action))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def draw(self, delay: Distribution) -> float:
        waiting = self.drawn.setdefault(id(delay), [])
        if not waiting:  # many at once, as each call to SciPy is slow
            waiting += np.broadcast_to(delay.quantile(self.random.random(64)), 64).tolist()
        return waiting.pop()

    def infect(self, infector: Case | None, setting: int, environmental: bool) -> None:
        s = self.scenario
        if self.now > s.outbreak.max_days:
            self.controlled = False
            return
        ages = s.population.shares if infector is None else self.settings[setting].contacts[infector.age].tolist()
        age = bisect_left(list(itertools.accumulate(ages)), self.random.random() * sum(ages))
        at_home = self.settings[setting].household
        factors = [
            min(self.random.gamma(k, 1 / k) if k < inf else 1.0, s.population.max_factor)
            for k in (place.dispersion for place in self.settings)
        ]
        if infector and not at_home and self.chance(s.population.homophily):
            factors[setting] = infector.factors[setting]
        case = Case(
            self.now, infector, setting, environmental, age,
            household=infector.household if infector and at_home else [],
            generation=infector.generation + 1 if infector else 0,
            symptomatic=not self.chance(s.asymptomatic_by_age[age]),
            onset=self.now + self.draw(s.disease.incubation),
            factors=factors,
            has_app=self.chance(s.tracing.digital.uptake),
            shares_by_app=self.chance(s.tracing.digital.sharing),
            shares_by_hand=self.chance(s.tracing.manual.sharing),
            obedience=self.random.random(),
        )  # fmt: skip
        self.cases.append(case)
        self.controlled = len(self.cases) < s.outbreak.max_cases
        if case.symptomatic and self.chance(s.isolation.detection):
            case.self_report = max(case.onset + self.draw(s.isolation.delay), s.outbreak.response_day)
            self.at(case.self_report, lambda: self.notice_symptoms(case))
        if s.screens and self.chance(s.screening.coverage):
            first = max(self.now, s.outbreak.response_day) + self.random.random() * s.screening.interval
            self.at(first, lambda: self.screen(case))
        for place, factor in enumerate(factors):
            for _ in range(self.random.poisson(factor * self.infections[age, int(case.symptomatic), place])):
                self.plan_shedding(case, place)
        if infector:
            infector.infectees.append(case)
            if s.tracing.later_contacts and "forward" in infector.traced_at:
                self.try_link(infector, case, "forward", infector.traced_at["forward"])

    def plan_shedding(self, case: Case, setting: int) -> None:
        disease, time = self.scenario.disease, -inf
        while time < case.infected + disease.latent_period:
            time = (case.onset if disease.around_onset else case.infected) + self.draw(disease.timing)
        self.at(time, lambda: self.shed(case, setting), last=True)

    def leak(self, case: Case) -> float:
        s, share = self.scenario, 1.0
        if self.now < case.isolated + s.isolation.duration:
            if case.reached <= self.now < case.released and case.obedience < s.quarantine_compliance:
                share = s.quarantine.leak
            if case.isolated <= self.now and case.obedience < s.isolation.compliance:
                share = min(share, s.isolation.leak)
        if case.vaccinated + s.vaccination.delay <= self.now:
            share *= 1 - s.vaccination.ring
        return 0.0 if case.aborted else share

    def shed(self, case: Case, setting: int) -> None:
        s, place = self.scenario, self.settings[setting]
        if not self.chance(self.leak(case)):
            return
        if place.household:
            size = case.factors[setting] * self.contact_scale * place.contacts[case.age].sum()
            if not self.chance(1 - len(case.household) / size):
                return
            case.household.append(case)
        environmental = self.chance(s.disease.environmental)
        lag = self.draw(s.disease.environmental_lag) if environmental else 0
        self.at(self.now + lag, lambda: self.infect(case, setting, environmental), last=True)

    def notice_symptoms(self, case: Case) -> None:
        if case.noticed or case.aborted:
            return
        case.noticed = True
        if not case.confirmed:
            self.at(self.now, lambda: self.test_for_symptoms(case), last=True)
        case.isolated = min(case.isolated, self.now)
        self.start_tracing(case, confirmed=False)

    def test_for_symptoms(self, case: Case) -> None:
        if not case.confirmed and (not case.tests or (self.scenario.testing.retest and case.tests[-1] < self.now)):
            self.test(case)

    def test(self, case: Case) -> None:
        if self.now <= case.isolated:
            case.tests.append(self.now)
            self.swab(case, self.scenario.testing, self.scenario.testing.curve)

    def screen(self, case: Case) -> None:
        s, curve = self.scenario, self.scenario.screening_curve
        is_over = curve and self.now > (case.onset if curve.from_onset else case.infected) + curve.days[-1]
        if self.now <= case.isolated and not case.aborted and not is_over:
            self.swab(case, s.screening, curve)
            self.at(self.now + s.screening.interval, lambda: self.screen(case))

    def swab(self, case: Case, kind: Testing | Screening, curve: Curve | None) -> None:
        chance = kind.sensitivity
        if curve:
            day = self.now - (case.onset if curve.from_onset else case.infected)
            chance *= np.interp(day, curve.days, curve.heights, left=0, right=0)
        is_detectable = self.now - case.infected > self.scenario.testing.detectable_after and not case.aborted
        if is_detectable and self.chance(chance):
            self.at(self.now + self.draw(kind.delay), lambda: self.confirm(case))

    def confirm(self, case: Case) -> None:
        case.confirmed, case.isolated = True, min(case.isolated, self.now)
        self.start_tracing(case, confirmed=True)

    def start_tracing(self, case: Case, confirmed: bool) -> None:
        tracing = self.scenario.tracing
        directions = {"forward": (tracing.trigger, case.infectees)}
        if tracing.backward:
            directions["backward"] = (self.scenario.backward_trigger, [case.infector] if case.infector else [])
        for direction, (trigger, contacts) in directions.items():
            if direction not in case.traced_at and (confirmed or trigger == "symptoms"):
                case.traced_at[direction] = self.now
                if direction == "forward":
                    case.vaccinated = min(case.vaccinated, self.now)
                if case.interview is None and case.shares_by_hand:
                    case.interview = self.book_interview()
                for contact in contacts:
                    self.try_link(case, contact, direction, self.now)

    def book_interview(self) -> float:
        capacity, day = self.scenario.tracing.manual.capacity, floor(self.now)
        if capacity == 0:
            return inf
        while self.interviews[day] >= capacity:
            day += 1
        self.interviews[day] += 1
        return max(self.now, day)

    def try_link(self, case: Case, contact: Case, direction: str, start: float, first_order: bool = True) -> None:
        manual, digital = self.scenario.tracing.manual, self.scenario.tracing.digital
        link = case if direction == "backward" else contact
        by_app, by_hand, slowness = link.link_draws.setdefault(direction, self.random.random(3).tolist())
        place = self.settings[link.setting]
        anchor = min(case.onset if case.symptomatic else inf, case.isolated, case.reached)
        app_holds_it = case.has_app and contact.has_app and start - link.infected <= digital.retention
        if link.environmental:
            return
        if app_holds_it and case.shares_by_app and by_app < digital.success:
            time = start + float(digital.delay.quantile(slowness))
        elif case.shares_by_hand and link.infected >= anchor - manual.window and by_hand < place.manual_success:
            asked = max(start, case.interview or 0) if first_order else start
            time = asked + float(place.manual_delay.quantile(slowness))
        else:
            return
        self.at(max(time, contact.infected), lambda: self.reach(contact, direction, first_order))

    def reach(self, case: Case, direction: str, first_order: bool) -> None:
        tracing = self.scenario.tracing
        if first_order and not case.reached_first_order and tracing.second_order_delay is not None:
            case.reached_first_order = True
            for infectee in case.infectees:
                self.plan_second_order(case, infectee, self.now + tracing.second_order_delay)
        if case.reached == inf:
            case.reached, case.reached_backward = self.now, direction == "backward"
            quarantine = self.scenario.quarantine
            origin = case.infected if quarantine.counted_from == "exposure" and direction == "forward" else self.now
            case.released = max(self.now, origin + quarantine.duration)
            if self.now < case.isolated:
                self.follow_up(case, origin)

    def follow_up(self, case: Case, origin: float) -> None:
        s = self.scenario
        in_time = self.now < case.onset and self.now - case.infected <= s.vaccination.within
        case.aborted, case.vaccinated = in_time and self.chance(s.vaccination.post_exposure), self.now
        if s.tracing.follow_up != "none" and case.symptomatic and case.onset <= case.released:
            self.at(max(self.now, case.onset), lambda: self.notice_symptoms(case))
        if s.tracing.follow_up == "test":
            for time in sorted({max(self.now, origin + day) for day in s.testing.schedule}):
                self.at(time, lambda: self.test(case))

    def plan_second_order(self, case: Case, infectee: Case, time: float) -> None:
        self.at(time, lambda: self.try_link(case, infectee, "forward", time, first_order=False))
