"""The outbreak scenario: its tables together, and what follows from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, ClassVar, NamedTuple, Self, cast

import numpy as np
from pydantic import model_validator

from scenarios.distributions.distribution import Distribution
from scenarios.distributions.laws import Array
from scenarios.errors import InputError, prefixing
from scenarios.keys.base import CAPACITIES, BaseScenario, Block, Moment, Traits, as_loaded, build
from scenarios.keys.overrides import editable
from scenarios.keys.tables import Key, WholeMessage, is_within, key
from scenarios.model.blocks import blocks_of
from scenarios.model.changes import CHANGES, TIMING, Change, changeable_key, key_in_force, of_a_change
from scenarios.model.outbreak_tables import (
    SETTINGS,
    Curve,
    Disease,
    Isolation,
    Outbreak,
    Population,
    Quarantine,
    Screening,
    Setting,
    Testing,
    Tracing,
    Vaccination,
)
from scenarios.model.theta import THETA_KEY, THETA_MEANING, giving_theta, moved_by_theta, theta_of
from scenarios.plain import PlainData
from scenarios.quantities import GROWTH_RATE, PEOPLE_TRACED, QUARANTINE_DAYS, TESTS, THETA, Quantity
from scenarios.values import INNER_PROBABILITY, FrozenMap

_NOT_MEASURES = ("disease.r0", "outbreak.imports_per_day")
_FOLLOWED = {  # by keys that are unset
    "quarantine.compliance": "isolation.compliance",
    "tracing.backward_trigger": "tracing.trigger",
    "screening.curve": "testing.curve",
}
_SET_BY_SETTING = {
    "disease.dispersion": "dispersion",
    "tracing.manual.success": "manual_success",
    "tracing.manual.delay": "manual_delay",
}


@dataclass(frozen=True)
class ResolvedSetting:
    """A setting with every unset key filled in. A scenario without settings has one, named "all"."""

    name: str
    contacts: Array
    infections_per_contact: float
    household: bool
    dispersion: float
    manual_success: float
    manual_delay: Distribution


class Phase(NamedTuple):
    """The response from a day on, as a scenario with no changes."""

    day: float
    scenario: "Scenario"
    after_found: int = 0  # the cases found, from which the day counts


class Scenario(BaseScenario):
    """A pathogen and the response to it. Build one with `scenarios.load`, and vary it with `replace`.

    Parameters
    ----------
    **tables
        The tables of a scenario file, as dicts. Each is also an attribute.
    """

    RIVALS: ClassVar[Mapping[str, str]] = {
        "disease.r0": "disease.doubling_time",
        "disease.doubling_time": "disease.r0",
        "disease.generation_time": "disease.around_onset",
        "disease.around_onset": "disease.generation_time",
    }
    DERIVED = (THETA_KEY,)
    SIMULATION_ONLY = (
        "outbreak.index_cases",
        "outbreak.max_cases",
        "outbreak.max_days",
        "outbreak.response_day",
        "outbreak.imports_per_day",
        "population.size",
        "tracing.contacts_per_day",
    )
    HAS_OUTBREAKS = True
    TREND = GROWTH_RATE

    disease: Disease
    isolation: Isolation = Isolation.model_construct(detection=0.0)
    quarantine: Quarantine = Quarantine.model_construct()
    testing: Testing = Testing.model_construct()
    screening: Screening = Screening.model_construct()
    vaccination: Vaccination = Vaccination.model_construct()
    tracing: Tracing = Tracing.model_construct()
    outbreak: Outbreak = Outbreak.model_construct()
    population: Population = Population.model_construct()
    settings: Annotated[Mapping[str, Setting], SETTINGS] = key(
        FrozenMap(), "Settings", "Places of transmission, each a table such as `[settings.home]`."
    )
    changes: Annotated[tuple[Change, ...], CHANGES] = key(
        (), "Changes", "Each `[[changes]]` has a `day`, the days that it takes as `over`, and the keys that change."
    )

    def after(self, numbers: Iterable[int]) -> Self:
        """The scenario with some of its changes made for good, and the rest left out.

        Parameters
        ----------
        numbers
            The changes, from 0. Where two set one key, the last listed wins.

        Returns
        -------
        Scenario
            It has no changes, and no priors.
        """
        if not self.changes:
            return self
        made, known = tuple(sorted(numbers)), vars(self).setdefault("_after", {})  # kept beside its fields
        if made not in known:
            tables: PlainData = editable(self) | {"changes": {}, "uncertainty": {}}
            tables["outbreak"] |= {"index_cases": self.outbreak.lines}
            values = {name: value for number in made for name, value in self.changes[number].values.items()}
            known[made] = as_loaded(build(type(self), tables, values, None))
        return cast(Self, known[made])

    @property
    def stages(self) -> tuple[Self, ...]:
        """The scenario before its changes, and after each in the order of their days. Any that waits comes last."""
        by_day = sorted(range(len(self.changes)), key=lambda number: self.changes[number].moment)
        return tuple(self.after(by_day[:count]) for count in range(len(by_day) + 1))

    @property
    def phases(self) -> tuple[Phase, ...]:
        """Each state of the response as if it lasted, with the day that it begins. A response day starts one too."""
        response_day, phases = self.traits.response_day, []
        for moment in sorted({Moment(0, 0.0), Moment(0, response_day), *(change.moment for change in self.changes)}):
            begun = [number for number, change in enumerate(self.changes) if change.moment <= moment]
            if not any(moment) and any(self.changes[number].over for number in begun):  # a ramp from day 0 has a before
                steps = self.after(number for number in begun if not self.changes[number].over)
                phases.append(Phase(0.0, steps._from_the_start(responds=not response_day)))
            lasting = self.after(begun)._from_the_start(responds=moment >= (0, response_day))
            phases.append(Phase(moment.day, lasting, moment.after_found))
        return tuple(phases)

    def _from_the_start(self, responds: bool) -> Self:
        scenario = self if responds else self.without_interventions()
        return as_loaded(scenario.replace({"outbreak.response_day": 0})) if self.outbreak.response_day else scenario

    @property
    def last_phase(self) -> Self:
        return self.after(range(len(self.changes)))._from_the_start(responds=True)

    def lasting_key(self, name: str) -> str:
        return key_in_force(self.changes, THETA_KEY if name == THETA else name)

    @property
    def keys_beside_r(self) -> tuple[str, ...]:
        names = (*TIMING, "outbreak.imports_per_day")
        return (*self.SIMULATION_ONLY, *(f"changes.{n}.{name}" for n in range(len(self.changes)) for name in names))

    def _key_of_change(self, number: int, own: Key) -> Key:
        label = f"{own.label} (from {self.changes[number].moment})"
        return Key(f"changes.{number}.{own.name}", label, own.meaning, own.kind, own.value)

    def list_keys(self) -> list[Key]:
        keys = super().list_keys()
        for number, change in enumerate(self.changes):
            which = f" (change {number})" if len(self.changes) > 1 else ""
            for name, (label, meaning, kind) in TIMING.items():
                keys.append(Key(f"changes.{number}.{name}", label + which, meaning, kind, getattr(change, name)))
            changed = (own for own in self.after([number]).list_keys() if changeable_key(own.name) in change.values)
            keys += (self._key_of_change(number, own) for own in changed)
        return keys

    def _meeting(self, name: str, value: object) -> dict[str, object]:
        self.describe(name)
        return giving_theta(self.disease, value)

    def _moved_by(self, name: str) -> str:
        return moved_by_theta(self.disease) if name == THETA_KEY else name

    def describe(self, name: str) -> Key:
        if name == THETA_KEY:
            if self.population.asymptomatic is not None:
                raise InputError(f"{name} cannot be set where symptoms differ by age. Vary {self._moved_by(name)}.")
            label = "θ, the share not from people with symptoms"
            return Key(name, label, THETA_MEANING, INNER_PROBABILITY, theta_of(self.disease))
        number, inner = of_a_change(name) or (len(self.changes), "")
        if number < len(self.changes) and changeable_key(inner):  # the change need not set it yet
            return self._key_of_change(number, self.after(range(number + 1)).describe(inner))
        return super().describe(name)

    def _read_changes(self) -> None:
        """Each value is read as the scenario's own would be, on top of the changes listed before it."""
        changes, scenario = [], self.after([])
        for number, change in enumerate(self.changes):
            with prefixing(f"changes.{number}.", WholeMessage):
                scenario = scenario.replace(change.values)
            names = dict.fromkeys(filter(None, map(changeable_key, change.values)))
            changes.append(replace(change, values=FrozenMap({name: scenario.get(name) for name in names})))
        self.__dict__["changes"] = tuple(changes)
        if not self.outbreak.index_cases and not any(stage.outbreak.imports_per_day for stage in self.stages):
            raise WholeMessage(
                "outbreak.index_cases = 0: nothing would start an outbreak. "
                "Give 1 or more, or set outbreak.imports_per_day."
            )

    @property
    def quarantine_compliance(self) -> float:
        """Its own, or else that of isolation."""
        own = self.quarantine.compliance
        return self.isolation.compliance if own is None else own

    @property
    def backward_trigger(self) -> str:
        """Its own, or else the forward trigger."""
        return self.tracing.backward_trigger or self.tracing.trigger

    @property
    def screening_curve(self) -> Curve | None:
        """Its own, or else that of other tests."""
        return self.screening.curve or self.testing.curve

    @property
    def contact_test_days(self) -> tuple[float, ...]:
        """The days of follow-up on which a contact is tested, if any."""
        return self.testing.schedule if self.tracing.follow_up == "test" else ()

    @property
    def screens(self) -> bool:
        """Whether screening can find anyone."""
        return any(stage.screening.coverage * stage.screening.sensitivity > 0 for stage in self.stages)

    @property
    def asymptomatic_by_age(self) -> Array:
        """The asymptomatic share of each age group."""
        by_age = self.population.asymptomatic
        return np.array(by_age or [self.disease.asymptomatic] * len(self.population.age_groups))

    @property
    def traces(self) -> bool:
        """Whether any contact can be reached at all."""
        if self.changes:
            return any(stage.traces for stage in self.stages)
        manual, digital = self.tracing.manual, self.tracing.digital
        by_hand = manual.sharing * max(setting.manual_success for setting in self.resolved_settings())
        by_app = digital.uptake * digital.sharing * digital.success
        return self.intervenes and by_hand + by_app > 0

    @property
    def contact_counts(self) -> tuple[Quantity, ...]:
        """The counts of work to which every contact who is reached adds, infected or not."""
        tracing = [stage for stage in self.stages if stage.traces]
        is_done = {
            PEOPLE_TRACED: bool(tracing),
            QUARANTINE_DAYS: any(stage.quarantine.leak < 1 for stage in tracing),
            TESTS: any(stage.contact_test_days for stage in tracing),
        }
        return tuple(count for count in is_done if is_done[count])

    @property
    def infected_only(self) -> tuple[Quantity, ...]:
        """The counts of work that leave out uninfected contacts, since `tracing.contacts_per_day` is unset."""
        is_unset = any(stage.traces and not stage.tracing.contacts_per_day for stage in self.stages)
        return self.contact_counts if is_unset else ()

    @property
    def queues(self) -> tuple[str, ...]:
        """Those of "interviews" and "tests" that are needed, and limited at some time."""
        return tuple(
            queue
            for queue, name in CAPACITIES.items()
            if min(map(attrgetter(name), self.stages)) < np.inf and not self.unused(name)
        )

    def with_capacities(self, interviews: float = np.inf, tests: float = np.inf) -> Self:
        """The scenario with the same capacities throughout. By default it has no queue.

        Parameters
        ----------
        interviews, tests
            How many a day.

        Returns
        -------
        Scenario
            Any change of a capacity is to the same value.
        """
        values = dict(zip(CAPACITIES.values(), (interviews, tests), strict=True))
        changed = {
            f"changes.{number}.{name}": values[name]
            for number, change in enumerate(self.changes)
            for name in values.keys() & change.values
        }
        return as_loaded(self.replace(values | changed))

    @property
    def traits(self) -> Traits:
        stages, population = self.stages, self.population
        traces_back = stages[-1].tracing.backward and stages[-1].traces
        has_households = any(setting.household for setting in self.settings.values())
        has_bounded_factor = population.homophily > 0 or population.max_factor < np.inf
        endless = {
            "isolation.duration": self.isolation.duration == np.inf,
            "quarantine.duration": any(own.quarantine.duration == np.inf and own.quarantine.leak < 1 for own in stages),
        }
        response_day = self.outbreak.response_day if self.intervenes else 0.0
        ends = Moment(0, response_day), *(Moment(own.after_found, own.day + own.over) for own in self.changes)
        waits_for_cases = any(end.after_found for end in ends)
        return Traits(
            traces_back=traces_back,
            depends_on_size=bool(stages[-1].queues),
            has_capacity=min(stages[-1].tracing.manual.capacity, stages[-1].testing.capacity) < np.inf,
            is_finite=population.size < np.inf,
            lines_interact=bool(self.queues) or population.size < np.inf or waits_for_cases,
            is_proportional=not (traces_back or has_households or has_bounded_factor),
            immune=population.immune,
            response_day=response_day,
            settled_day=np.inf if waits_for_cases else max(ends).day,
            ends=ends,
            endless=tuple(name for name, is_endless in endless.items() if is_endless),
        )

    @property
    def contacts_by_setting(self) -> Array:
        """[age, setting]: the share of a case's daily contacts in each setting."""
        daily = np.array([setting.contacts.sum(axis=1) for setting in self.resolved_settings()]).T
        return np.asarray(daily / np.maximum(daily.sum(axis=1, keepdims=True), 1e-300))

    def resolved_settings(self) -> list[ResolvedSetting]:
        """The settings, with every unset key filled in.

        Returns
        -------
        list of ResolvedSetting
            A scenario without settings has one, named "all".
        """
        manual, dispersion = self.tracing.manual, self.disease.dispersion
        if not self.settings:
            return [ResolvedSetting("all", np.ones((1, 1)), 1.0, False, dispersion, manual.success, manual.delay)]
        return [
            ResolvedSetting(
                name,
                np.array(own.contacts),
                own.attack_rate * own.contact_days,
                own.household,
                own.dispersion or dispersion,
                manual.success if own.manual_success is None else own.manual_success,
                own.manual_delay or manual.delay,
            )
            for name, own in self.settings.items()
        ]

    def without_interventions(self) -> Self:
        off: dict[str, object] = {
            "isolation.detection": 0,
            "screening.coverage": 0,
            **dict.fromkeys(CAPACITIES.values()),
        }
        if self.changes:  # those of R0 and of imports are not measures of isolation or tracing, so they stay
            rest = ({name: own.values[name] for name in _NOT_MEASURES if name in own.values} for own in self.changes)
            off["changes"] = [
                replace(own, values=FrozenMap(kept)) for own, kept in zip(self.changes, rest, strict=True) if kept
            ]
        return self.replace(off)

    @property
    def intervenes(self) -> bool:
        return any(stage.isolation.detection > 0 for stage in self.stages) or self.screens

    @property
    def main_measures(self) -> tuple[str, ...]:
        if self.changes:
            return tuple(map(self.lasting_key, self.last_phase.main_measures))
        by_hand = self.tracing.manual.success and not self.unused("tracing.manual.success")
        isolation = "isolation.compliance" if self.intervenes else "isolation.detection"
        return isolation, "tracing.manual.success" if by_hand else "tracing.digital.success", "isolation.delay"

    @property
    def time_scale(self) -> float:
        return self.disease.incubation.median

    def in_force(self, name: str) -> object:
        if (value := self.get(name)) is not None:
            return value
        if change := of_a_change(name):
            return self.after(range(change[0] + 1)).in_force(change[1])
        followed = _FOLLOWED | {
            f"settings.{setting}.{own}": shared for shared, own in _SET_BY_SETTING.items() for setting in self.settings
        }
        return self.get(followed[name]) if name in followed else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_settings(self.disease, self.population, self.settings)
        if self.population.asymptomatic is not None and self.disease.asymptomatic > 0:
            raise WholeMessage(self._shadowed("disease.asymptomatic") or "")
        if self.population.size < self.outbreak.index_cases:
            raise WholeMessage(
                f"population.size = {self.population.size}: that is fewer than outbreak.index_cases = "
                f"{self.outbreak.index_cases}. Raise the one, or lower the other."
            )
        _check_infectiousness(self.disease, self.asymptomatic_by_age)
        return self

    def _shadowed(self, name: str) -> str | None:
        if name == "disease.asymptomatic" and self.population.asymptomatic is not None:
            return f"{name} is replaced by population.asymptomatic. Change that, or set it to none."
        for shared, own in _SET_BY_SETTING.items():
            replaced = all(getattr(setting, own) is not None for setting in self.settings.values())
            if is_within(name, shared) and self.settings and replaced:
                return f"{name} would have no effect, as every setting has its own. Set settings.NAME.{own}."
        return None

    def blocks(self) -> list[Block]:
        shadowed = filter(self._shadowed, ("disease.asymptomatic", *_SET_BY_SETTING))
        blocks = [Block((name,), (), "the population or the settings give their own") for name in shadowed]
        # With changes, a key is without effect only if it is so throughout.
        first, *later = (blocks_of(stage) for stage in self.stages)
        starts = ("", *(f"changes.{number}." for number in range(len(self.changes))))

        def anywhere(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(start + name for start in starts for name in names)

        throughout = (block for block in first if all(block in others for others in later))
        return blocks + [Block(anywhere(block.affected), anywhere(block.causes), block.words) for block in throughout]


def _check_settings(disease: Disease, population: Population, settings: Mapping[str, Setting]) -> None:
    groups = len(population.age_groups)
    if not settings and disease.r0 is None and disease.doubling_time is None:
        raise WholeMessage("disease: give r0 or doubling_time.")
    if not settings and groups > 1:
        raise WholeMessage("population.age_groups needs a contact matrix. Add a table such as [settings.all].")
    for name, setting in settings.items():
        if len(setting.contacts) != groups:
            raise WholeMessage(
                f"settings.{name}.contacts has {len(setting.contacts)} rows, but population.age_groups "
                f"has {groups}. Give a row and a column for each age group."
            )
    if sum(setting.household for setting in settings.values()) > 1:
        raise WholeMessage("settings: only one setting can have household = true.")


def _check_infectiousness(disease: Disease, shares: Array) -> None:
    """`shares` are the asymptomatic shares of the age groups."""
    relative = disease.asymptomatic_infectiousness
    written = f"disease.asymptomatic = {shares.max():g} with asymptomatic_infectiousness = {relative:g}"
    if disease.asymptomatic_relative_to == "average" and (shares.max() == 1 or shares.max() * relative > 1):
        raise WholeMessage(
            f"{written} of the average: no infectiousness of symptomatic cases gives that average. "
            'Lower them, or set disease.asymptomatic_relative_to = "symptomatic".'
        )
    if shares.min() == 1 and relative == 0 and disease.r0 != 0:
        raise WholeMessage(f"{written}: nobody would transmit. Change one of them, or set disease.r0 = 0.")
