"""The outbreak scenario: its tables together, and the rules that span them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from scenarios.distributions.delays import Distribution
from scenarios.distributions.laws import Array
from scenarios.errors import InputError
from scenarios.keys.base import BaseScenario
from scenarios.keys.tables import WholeMessage, key
from scenarios.model.outbreak_tables import Disease, Isolation, Outbreak, Quarantine, Testing, Tracing
from scenarios.model.structure import Population, Setting, Settings
from scenarios.values import FrozenMap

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


class Scenario(BaseScenario):
    """A pathogen and the response to it. Build one with `scenarios.load`, and vary it with `replace`."""

    disease: Disease
    isolation: Isolation = Isolation.model_construct(detection=0.0)
    quarantine: Quarantine = Quarantine.model_construct()
    testing: Testing = Testing.model_construct()
    tracing: Tracing = Tracing.model_construct()
    outbreak: Outbreak = Outbreak.model_construct()
    population: Population = Population.model_construct()
    settings: Annotated[Mapping[str, Setting], Settings()] = key(
        FrozenMap(), "Settings", "Places of transmission, each a table such as `[settings.home]`."
    )

    @property
    def quarantine_compliance(self) -> float:
        own = self.quarantine.compliance
        return self.isolation.compliance if own is None else own

    @property
    def backward_trigger(self) -> str:
        return self.tracing.backward_trigger or self.tracing.trigger

    @property
    def asymptomatic_by_age(self) -> Array:
        by_age = self.population.asymptomatic
        return np.array(by_age or [self.disease.asymptomatic] * len(self.population.age_groups))

    @property
    def traces(self) -> bool:
        """Whether any contact can be reached at all."""
        manual, digital = self.tracing.manual, self.tracing.digital
        by_hand = manual.sharing * max(setting.manual_success for setting in self.resolved_settings())
        by_app = digital.uptake * digital.sharing * digital.success
        return self.isolation.detection > 0 and by_hand + by_app > 0

    def resolved_settings(self) -> list[ResolvedSetting]:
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
        """The same outbreak with nobody found, and so nobody isolated or traced."""
        return self.replace({"isolation.detection": 0, "tracing.manual.capacity": "inf"})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        disease, groups = self.disease, len(self.population.age_groups)
        if not self.settings and disease.r0 is None and disease.doubling_time is None:
            raise WholeMessage("disease: give r0 or doubling_time.")
        if not self.settings and groups > 1:
            raise WholeMessage("population.age_groups needs a contact matrix. Add a table such as [settings.all].")
        for name, setting in self.settings.items():
            if len(setting.contacts) != groups:
                raise WholeMessage(
                    f"settings.{name}.contacts has {len(setting.contacts)} rows, but population.age_groups "
                    f"has {groups}. Give a row and a column for each age group."
                )
        if sum(setting.household for setting in self.settings.values()) > 1:
            raise WholeMessage("settings: only one setting can have household = true.")
        if self.population.asymptomatic is not None and disease.asymptomatic > 0:
            raise WholeMessage(self._shadowed("disease.asymptomatic") or "")
        self._check_infectiousness()
        return self

    def _check_infectiousness(self) -> None:
        disease, shares = self.disease, self.asymptomatic_by_age
        relative = disease.asymptomatic_infectiousness
        written = f"disease.asymptomatic = {shares.max():g} with asymptomatic_infectiousness = {relative:g}"
        if disease.asymptomatic_relative_to == "average" and (shares.max() == 1 or shares.max() * relative > 1):
            raise WholeMessage(
                f"{written} of the average: no infectiousness of symptomatic cases gives that average. "
                'Lower them, or set disease.asymptomatic_relative_to = "symptomatic".'
            )
        if shares.min() == 1 and relative == 0 and disease.r0 != 0:
            raise WholeMessage(f"{written}: nobody would transmit. Change one of them, or set disease.r0 = 0.")

    def _shadowed(self, name: str) -> str | None:
        if name == "disease.asymptomatic" and self.population.asymptomatic is not None:
            return f"{name} is replaced by population.asymptomatic. Change that, or set it to none."
        for shared, own in _SET_BY_SETTING.items():
            replaced = all(getattr(setting, own) is not None for setting in self.settings.values())
            if f"{name}.".startswith(f"{shared}.") and self.settings and replaced:
                return f"{name} would have no effect, as every setting has its own. Set settings.NAME.{own}."
        return None

    def _check_override(self, name: str) -> None:
        if message := self._shadowed(name):
            raise InputError(message)

    def unused(self, name: str) -> str | None:
        if self._shadowed(name):
            return "the population or the settings give their own"
        tracing = self.tracing
        triggers = {tracing.follow_up, tracing.trigger, self.backward_trigger if tracing.backward else ""}
        by_hand = any(setting.manual_success for setting in self.resolved_settings())
        idle = [
            (("isolation.", "quarantine.", "testing.", "tracing."), not self.isolation.detection,
             "isolation.detection is 0, so nobody is found"),
            (("testing.",), "test" not in triggers, 'neither tracing.follow_up nor a trigger is "test"'),
            (("tracing.backward_trigger",), not tracing.backward, "tracing.backward is false"),
            (("tracing.manual.",), not by_hand, "tracing.manual.success is 0"),
            (("tracing.digital.",), not tracing.digital.success, "tracing.digital.success is 0"),
            (("disease.environmental_lag",), not self.disease.environmental, "disease.environmental is 0"),
        ]  # fmt: skip
        for prefixes, applies, reason in idle:
            if applies and name.startswith(prefixes) and name not in reason:
                return reason
        return None
