"""The rules in plain Python: slow, literal, and meant to be read beside the manual's page of rules.

The tests hold the compiled engine to it. It shares none of the engine's devices: it draws all of a case's
transmissions at once, samples without tables, and makes every self-report, trace and result an event.
"""

import heapq
import itertools
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from math import floor, inf
from operator import attrgetter

import numpy as np

from branching.rules import mean_infections
from scenarios import CAPACITIES, Curve, Distribution, Scenario, Screening, Testing, limits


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
    # Uniforms, each judged against the rules when it matters.
    app: float
    upload: float
    naming: float
    obedience: float
    screening: float
    rollout: float  # W
    is_infected: bool = True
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
    interview: float | None = None  # infinite while it waits
    links_waiting: list[Callable[[], None]] = field(default_factory=list)
    reached_first_order: bool = False
    traced_at: dict[str, float] = field(default_factory=dict)
    link_draws: dict[str, list[float]] = field(default_factory=dict)
    infectees: list["Case"] = field(default_factory=list)


class Run:
    """One outbreak, played on construction. It leaves `cases` and `controlled`. With `imports`, those arrive too."""

    def __init__(self, scenario: Scenario, random: np.random.Generator, imports: bool = False) -> None:
        self.scenario, self.random, self.settings = scenario, random, scenario.resolved_settings()
        self.calibrated = cache(lambda applied: mean_infections(scenario.after(applied)))
        # Transmissions are planned at the highest R0, and some then fail.
        each = [(), *((number,) for number in range(len(scenario.changes)))]
        self.infections, self.highest_r0, _ = max(map(self.calibrated, each), key=lambda calibration: calibration[1])
        self.capacities, self.queues = cache(self.capacity), scenario.queues
        self.ever_screens, self.settled_day = scenario.screens, scenario.traits.settled_day
        if self.settled_day == inf:  # idle screening and queues look out for a change only for so long
            self.settled_day = limits.PROJECTED_DAYS
        self.found, self.starts = 0, [inf if change.after_found else change.day for change in scenario.changes]
        self.waiting = {queue: deque[Callable[[], None]]() for queue in CAPACITIES}
        self.cases: list[Case] = []
        self.drawn: dict[int, list[float]] = {}
        self.agenda: list[tuple[float, bool, int, Callable[[], None]]] = []
        self.order, self.served = itertools.count(), Counter[tuple[str, int]]()
        self.now, self.controlled = 0.0, True
        for _ in range(scenario.outbreak.index_cases if imports else scenario.outbreak.lines):
            self.infect(None, 0, False)
        if imports:
            self.plan_imports()
        while self.agenda and self.controlled:
            self.now, _, _, action = heapq.heappop(self.agenda)
            action()

    def at(self, time: float, action: Callable[[], None], *, last: bool = False) -> None:
        """At equal times, transmissions and tests for symptoms come `last`."""
        assert time >= self.now, "nothing can be scheduled in the past"
        if time < inf:
            heapq.heappush(self.agenda, (time, last, next(self.order), action))

    def applied(self, rollout: float, time: float) -> tuple[int, ...]:
        changes = enumerate(self.scenario.changes)
        return tuple(number for number, change in changes if self.starts[number] + rollout * change.over <= time)

    def rules(self, case: Case, time: float | None = None) -> Scenario:
        """The scenario as it is for this case, by default now."""
        return self.scenario.after(self.applied(case.rollout, self.now if time is None else time))

    def plan_imports(self) -> None:
        last_day = self.scenario.outbreak.max_days
        alone = [[], *([number] for number in range(len(self.scenario.changes)))]
        highest = max(self.scenario.after(numbers).outbreak.imports_per_day for numbers in alone)
        for time in self.random.uniform(0, last_day, self.random.poisson(highest * last_day)):
            self.at(time, lambda: self.import_case(highest), last=True)

    def import_case(self, highest: float) -> None:
        s = self.scenario.after(self.applied(self.random.random(), self.now))
        size, immune = s.population.size, s.population.immune
        has_room = size == inf or len(self.cases) + 1 <= size * (1 - immune) + 1e-9
        if has_room and self.chance(s.outbreak.imports_per_day / highest):
            self.infect(None, 0, False)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def draw(self, delay: Distribution) -> float:
        waiting = self.drawn.setdefault(id(delay), [])
        if not waiting:  # many at once, as each call to SciPy is slow
            waiting += np.broadcast_to(delay.quantile(self.random.random(64)), 64).tolist()
        return waiting.pop()

    def infect(self, infector: Case | None, setting: int, environmental: bool) -> None:
        s = self.scenario
        # The immune are already left out of the mean number of transmissions.
        if (
            infector
            and s.population.size < inf
            and self.chance(len(self.cases) / (s.population.size * (1 - s.population.immune)))
        ):
            return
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
            app=self.random.random(), upload=self.random.random(), naming=self.random.random(),
            obedience=self.random.random(), screening=self.random.random(), rollout=self.random.random(),
        )  # fmt: skip
        self.cases.append(case)
        self.controlled = len(self.cases) < s.outbreak.max_cases
        self.plan_report(case)
        if self.ever_screens:
            first = max(self.now, s.outbreak.response_day) + self.random.random() * s.screening.interval
            self.at(first, lambda: self.screen(case))
        for place, factor in enumerate(factors):
            for _ in range(self.random.poisson(factor * self.infections[age, int(case.symptomatic), place])):
                self.plan_shedding(case, place)
        if infector:
            infector.infectees.append(case)
            if s.tracing.later_contacts and "forward" in infector.traced_at:
                self.try_link(infector, case, "forward", infector.traced_at["forward"])

    def plan_report(self, case: Case) -> None:
        at_onset, case.self_report = self.rules(case, case.onset).isolation, inf
        if case.symptomatic and self.chance(at_onset.detection):
            case.self_report = max(case.onset + self.draw(at_onset.delay), self.scenario.outbreak.response_day)
            self.at(case.self_report, lambda: self.notice_symptoms(case) if case.self_report == self.now else None)

    def isolate(self, case: Case) -> None:
        """The case is found. If that starts a change, reports that were planned under the old rules are drawn again."""
        if case.isolated < inf:
            return
        case.isolated, self.found = self.now, self.found + 1
        for number, change in enumerate(self.scenario.changes):
            if change.after_found == self.found:
                self.starts[number] = self.now + change.day
                for other in (other for other in self.cases if other.onset > self.now):
                    self.plan_report(other)

    def plan_shedding(self, case: Case, setting: int) -> None:
        disease, time = self.scenario.disease, -inf
        while time < case.infected + disease.latent_period:
            time = (case.onset if disease.around_onset else case.infected) + self.draw(disease.timing)
        self.at(time, lambda: self.shed(case, setting), last=True)

    def leak(self, case: Case) -> float:
        s, share = self.rules(case), 1.0
        if self.now < case.isolated + s.isolation.duration:
            if case.reached <= self.now < case.released and case.obedience < s.quarantine_compliance:
                share = s.quarantine.leak
            if case.isolated <= self.now and case.obedience < s.isolation.compliance:
                share = min(share, s.isolation.leak)
        if case.vaccinated + s.vaccination.delay <= self.now:
            share *= 1 - self.rules(case, case.vaccinated).vaccination.ring
        return 0.0 if case.aborted else share

    def shed(self, case: Case, setting: int) -> None:
        s, place = self.scenario, self.settings[setting]
        _, r0, contact_scale = self.calibrated(self.applied(case.rollout, self.now))
        if not self.chance(self.leak(case) * r0 / self.highest_r0):
            return
        if place.household:
            size = case.factors[setting] * contact_scale * place.contacts[case.age].sum()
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
        self.isolate(case)
        self.start_tracing(case, confirmed=False)

    def test_for_symptoms(self, case: Case) -> None:
        if not case.confirmed and (not case.tests or (self.scenario.testing.retest and case.tests[-1] < self.now)):
            self.test(case)

    def test(self, case: Case) -> None:
        if self.now <= case.isolated:
            case.tests.append(self.now)
            self.swab(case, self.rules(case).testing, self.scenario.testing.curve)

    def screen(self, case: Case) -> None:
        s, curve = self.rules(case), self.scenario.screening_curve
        takes_part = case.screening < s.screening.coverage and s.screening.sensitivity > 0
        is_over = curve and self.now > (case.onset if curve.from_onset else case.infected) + curve.days[-1]
        if self.now <= case.isolated and not case.aborted and not is_over:
            if takes_part:
                self.swab(case, s.screening, curve)
            if takes_part or self.now < self.settled_day:
                self.at(self.now + s.screening.interval, lambda: self.screen(case))

    def swab(self, case: Case, kind: Testing | Screening, curve: Curve | None) -> None:
        chance = kind.sensitivity
        if curve:
            day = self.now - (case.onset if curve.from_onset else case.infected)
            chance *= np.interp(day, curve.days, curve.heights, left=0, right=0)
        is_detectable = self.now - case.infected > self.scenario.testing.detectable_after and not case.aborted
        delay = self.draw(kind.delay) if case.is_infected and is_detectable and self.chance(chance) else inf

        def process() -> None:
            self.at(self.now + delay, lambda: self.confirm(case))

        if isinstance(kind, Testing):
            self.join("tests", process)
        else:
            process()

    def confirm(self, case: Case) -> None:
        case.confirmed = True
        self.isolate(case)
        self.start_tracing(case, confirmed=True)

    def start_tracing(self, case: Case, confirmed: bool) -> None:
        tracing = self.rules(case).tracing
        directions = {
            "forward": (tracing.trigger, case.infectees),
            "backward": (self.scenario.backward_trigger, [case.infector] if case.infector else []),
        }
        for direction, (trigger, contacts) in directions.items():
            if direction not in case.traced_at and (confirmed or trigger == "symptoms"):
                case.traced_at[direction] = self.now
                if direction == "forward":
                    case.vaccinated = min(case.vaccinated, self.now)
                elif not tracing.backward:
                    continue
                has_tracers = any(place.manual_success for place in self.rules(case).resolved_settings())
                if case.interview is None and case.naming < tracing.manual.sharing and has_tracers:
                    case.interview = inf
                    self.join("interviews", lambda: self.interview(case))
                for contact in contacts + (self.uninfected(case) if direction == "forward" else []):
                    self.try_link(case, contact, direction, self.now)

    def uninfected(self, case: Case) -> list[Case]:
        """Those whom it met as far back as tracing looks. They matter only as a load on the queue for tests."""
        tracing, shares = self.rules(case).tracing, self.scenario.contacts_by_setting[case.age]
        if "tests" not in self.queues:
            return []
        looks_back = (self.anchor(case) - tracing.manual.window, self.now - tracing.digital.retention)
        first = min([case.infected, *(time for time in looks_back if time > -inf)])
        count = self.random.poisson(tracing.contacts_per_day * (case.isolated - first))
        times, settings = (
            self.random.uniform(first, case.isolated, count),
            self.random.choice(len(shares), count, p=shares),
        )
        return [
            Case(met, case, setting, False, 0, [], 0, False, inf, [], app, 0, 0, 0, 1, rollout, is_infected=False)
            for met, setting, (app, rollout) in zip(times, settings, self.random.random((count, 2)), strict=True)
        ]

    def capacity(self, queue: str, day: int) -> float:
        """It moves linearly: it is the mean of what people with evenly spread W would have."""
        rollouts = (np.arange(200) + 0.5) / 200 if self.scenario.changes and queue in self.queues else [0.0]
        read = attrgetter(CAPACITIES[queue])
        return float(np.mean([read(self.scenario.after(self.applied(w, day))) for w in rollouts]))

    def join(self, queue: str, action: Callable[[], None]) -> None:
        self.waiting[queue].append(action)
        if len(self.waiting[queue]) == 1:
            self.serve(queue)

    def serve(self, queue: str) -> None:
        """As many as today has places for. The rest wait for tomorrow."""
        day, waiting = floor(self.now), self.waiting[queue]
        while waiting and self.served[queue, day] + 0.5 <= self.capacities(queue, day):
            self.served[queue, day] += 1
            waiting.popleft()()
        if waiting and (self.served[queue, day] or day <= self.settled_day):
            self.at(day + 1, lambda: self.serve(queue))

    def interview(self, case: Case) -> None:
        case.interview = self.now
        for try_again in case.links_waiting:
            try_again()

    def anchor(self, case: Case) -> float:
        return min(case.onset if case.symptomatic else inf, case.isolated, case.reached)

    def try_link(self, case: Case, contact: Case, direction: str, start: float, first_order: bool = True) -> None:
        rules = self.rules(case, start)
        manual, digital = rules.tracing.manual, rules.tracing.digital
        link = case if direction == "backward" else contact
        by_app, by_hand, slowness = link.link_draws.setdefault(direction, self.random.random(3).tolist())
        place, uptake = rules.resolved_settings()[link.setting], self.rules(case, link.infected).tracing.digital.uptake
        # An unlimited window or retention stops at the case's own infection.
        asked_from = self.anchor(case) - manual.window if manual.window < inf else case.infected
        retention = digital.retention if digital.retention < inf else start - case.infected
        app_holds_it = max(case.app, contact.app) < uptake and start - link.infected <= retention
        if link.environmental:
            return
        if app_holds_it and case.upload < digital.sharing and by_app < digital.success:
            time = start + float(digital.delay.quantile(slowness))
        elif case.naming < manual.sharing and link.infected >= asked_from and by_hand < place.manual_success:
            if first_order and case.interview == inf:
                case.links_waiting.append(lambda: self.try_link(case, contact, direction, start))
                return
            asked = max(start, case.interview or 0) if first_order else start
            time = asked + float(place.manual_delay.quantile(slowness))
        else:
            return
        self.at(max(time, contact.infected), lambda: self.reach(contact, direction, first_order))

    def reach(self, case: Case, direction: str, first_order: bool) -> None:
        tracing = self.scenario.tracing
        if first_order and not case.reached_first_order and tracing.second_order_delay is not None:
            case.reached_first_order, time = True, self.now + tracing.second_order_delay
            for infectee in case.infectees:
                self.at(time, partial(self.try_link, case, infectee, "forward", time, first_order=False))
        if case.reached == inf:
            case.reached, case.reached_backward = self.now, direction == "backward"
            quarantine = self.rules(case).quarantine
            origin = case.infected if quarantine.counted_from == "exposure" and direction == "forward" else self.now
            case.released = max(self.now, origin + quarantine.duration)
            if self.now < case.isolated:
                self.follow_up(case, origin)

    def follow_up(self, case: Case, origin: float) -> None:
        s = self.rules(case)
        in_time = self.now < case.onset and self.now - case.infected <= s.vaccination.within
        case.aborted, case.vaccinated = in_time and self.chance(s.vaccination.post_exposure), self.now
        if s.tracing.follow_up != "none" and case.symptomatic and case.onset <= case.released:
            self.at(max(self.now, case.onset), lambda: self.notice_symptoms(case))
        if s.tracing.follow_up == "test":
            for time in sorted({max(self.now, origin + day) for day in s.testing.schedule}):
                self.at(time, lambda: self.test(case))
