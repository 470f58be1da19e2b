"""The rules in plain Python: slow, literal, and meant to be read beside the manual's page of rules.

The tests hold the compiled engine to it. It shares none of the engine's devices: it draws all of a case's
transmissions at once, samples without tables, and makes every self-report, trace and result an event.
"""

import heapq
import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import floor, inf

import numpy as np

from branching.calibration import mean_infections
from scenarios import Distribution, Scenario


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
    tested: float = inf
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
        self.agenda: list[tuple[float, bool, int, Callable[[], None]]] = []
        self.order, self.interviews = itertools.count(), Counter[int]()
        self.now, self.controlled = 0.0, True
        for _ in range(scenario.outbreak.index_cases):
            self.infect(None, 0, False)
        while self.agenda and self.controlled:
            self.now, _, _, action = heapq.heappop(self.agenda)
            action()

    def at(self, time: float, action: Callable[[], None], *, transmission: bool = False) -> None:
        """At equal times, transmissions come last."""
        assert time >= self.now, "nothing can be scheduled in the past"
        if time < inf:
            heapq.heappush(self.agenda, (time, transmission, next(self.order), action))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def draw(self, delay: Distribution) -> float:
        return float(delay.quantile(self.random.random()))

    def infect(self, infector: Case | None, setting: int, environmental: bool) -> None:
        s = self.scenario
        if self.now > s.outbreak.max_days:
            self.controlled = False
            return
        ages = np.array(s.population.shares if infector is None else self.settings[setting].contacts[infector.age])
        age = int(np.searchsorted(np.cumsum(ages), self.random.random() * ages.sum()))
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
        self.at(time, lambda: self.shed(case, setting), transmission=True)

    def shed(self, case: Case, setting: int) -> None:
        s, place = self.scenario, self.settings[setting]
        quarantined = case.reached <= self.now and case.obedience < s.quarantine_compliance
        isolated = case.isolated <= self.now and case.obedience < s.isolation.compliance
        if not self.chance(min(s.quarantine.leak if quarantined else 1, s.isolation.leak if isolated else 1)):
            return
        if place.household:
            size = case.factors[setting] * self.contact_scale * place.contacts[case.age].sum()
            if not self.chance(1 - len(case.household) / size):
                return
            case.household.append(case)
        environmental = self.chance(s.disease.environmental)
        lag = self.draw(s.disease.environmental_lag) if environmental else 0
        self.at(self.now + lag, lambda: self.infect(case, setting, environmental), transmission=True)

    def notice_symptoms(self, case: Case) -> None:
        case.isolated = min(case.isolated, self.now)
        self.test(case)
        self.start_tracing(case, confirmed=False)

    def test(self, case: Case) -> None:
        testing = self.scenario.testing
        if case.tested == inf:
            case.tested = self.now
            if self.now - case.infected > testing.detectable_after and self.chance(testing.sensitivity):
                self.at(self.now + self.draw(testing.delay), lambda: self.confirm(case))

    def confirm(self, case: Case) -> None:
        case.isolated = min(case.isolated, self.now)
        self.start_tracing(case, confirmed=True)

    def start_tracing(self, case: Case, confirmed: bool) -> None:
        tracing = self.scenario.tracing
        directions = {"forward": (tracing.trigger, case.infectees)}
        if tracing.backward:
            directions["backward"] = (self.scenario.backward_trigger, [case.infector] if case.infector else [])
        for direction, (trigger, contacts) in directions.items():
            if direction not in case.traced_at and (confirmed or trigger == "symptoms"):
                case.traced_at[direction] = self.now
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
        anchor = min(case.onset if case.symptomatic else inf, case.self_report, case.reached)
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
            if tracing.follow_up == "test":
                self.test(case)
            if tracing.follow_up != "none" and case.symptomatic:
                self.at(max(self.now, case.onset), lambda: self.notice_symptoms(case))

    def plan_second_order(self, case: Case, infectee: Case, time: float) -> None:
        self.at(time, lambda: self.try_link(case, infectee, "forward", time, first_order=False))
