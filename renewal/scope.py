"""The keys that the theory honours. Any other must keep its default, so a new key is refused until it is solved."""

from collections.abc import Iterator

from scenarios import InputError, Refusal, Scenario
from scenarios.errors import quote
from scenarios.keys.tables import Table, plain

METHODS = ("exact", "published")

# By table. The caps are honoured in that the theory's quantities are defined without them.
HONOURED = {
    "": "name description uncertainty",
    "disease": "r0 doubling_time dispersion incubation generation_time around_onset latent_period asymptomatic "
    "asymptomatic_infectiousness asymptomatic_relative_to environmental environmental_lag",
    "isolation": "detection delay compliance leak duration",
    "quarantine": "compliance leak duration counted_from",
    "testing": "sensitivity delay detectable_after curve schedule retest",
    "screening": "coverage interval sensitivity delay curve",
    "vaccination": "post_exposure within ring delay",
    "tracing": "follow_up trigger backward backward_trigger later_contacts contacts_per_day",
    "tracing.manual": "success sharing window delay",
    "tracing.digital": "uptake success sharing retention delay",
    "outbreak": "index_cases max_cases max_days",
    "population": "age_groups shares asymptomatic",
    "settings": "contacts attack_rate contact_days dispersion manual_success manual_delay",
}
_OF_THE_DISEASE = ("disease.", "population.", "settings.")


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"method = {method!r}: give exact or published.")


def _unsolved(table: Table, section: str, prefix: str) -> Iterator[tuple[str, object]]:
    honoured = HONOURED.get(section, "").split()
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if isinstance(value, Table):
            yield from _unsolved(value, prefix + name, f"{prefix}{name}.")
        elif prefix + name == "settings":
            for setting, own in value.items():
                yield from _unsolved(own, "settings", f"settings.{setting}.")
        elif name not in honoured and value != field.default:
            yield prefix + name, value


def check_scope(scenario: Scenario, *, unaided: bool = False) -> None:
    """Refuse, by name, every key that is set and not honoured. If `unaided`, the response does not count."""
    settings = [
        f"{name} = {f'{value:g}' if isinstance(value, float) else quote(plain(value))}"
        for name, value in _unsolved(scenario, "", "")
        if not unaided or name.startswith(_OF_THE_DISEASE)
    ]
    if settings:
        raise Refusal.UNSOLVED_KEYS.error(settings=" or ".join(settings))
