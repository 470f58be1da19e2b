"""The JSON Schema of scenario files."""

from scenarios.keys.base import FORMAT_VERSION
from scenarios.keys.schema import table_schema
from scenarios.model.outbreak import Scenario
from scenarios.model.survey import SurveyScenario
from scenarios.plain import PlainData


def json_schema() -> PlainData:
    """A JSON Schema that editors can use to complete and check scenario files.

    Returns
    -------
    dict
        The schema, in draft 2020-12.
    """
    header = {
        "version": {"const": FORMAT_VERSION, "title": "Version", "description": "The version of the file format."},
        "extends": {"type": "string", "title": "Extends", "description": "A preset or file to start from."},
    }
    kinds = []
    for title, kind in (("Outbreak scenario", Scenario), ("Survey scenario", SurveyScenario)):
        schema = table_schema(kind)
        schema["properties"] = header | schema["properties"]
        kinds.append({"title": title, **schema, "required": ["version"]})
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "containable", "anyOf": kinds}
