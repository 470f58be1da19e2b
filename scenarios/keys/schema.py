"""The JSON Schema of scenario files."""

from typing import Any

from scenarios.keys.base import FORMAT_VERSION
from scenarios.keys.tables import Table, plain
from scenarios.model.outbreak import Scenario
from scenarios.model.survey import SurveyScenario
from scenarios.values import Kind
from scenarios.writing import strict_json


def table_schema(table: type[Table]) -> dict[str, Any]:
    """No key is required, since a file that extends another may leave any of them out."""
    properties = {}
    for name, field in table.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Table):
            properties[name] = table_schema(field.annotation)
            continue
        kind = next((item for item in field.metadata if isinstance(item, Kind)), None)
        entry = {"title": field.title, "description": field.description}
        properties[name] = entry | (kind.json_schema() if kind else {"type": "string", "x-values": "text"})
        if not field.is_required() and field.default not in (None, "", {}):
            properties[name]["default"] = strict_json(plain(field.default))
    return {"type": "object", "properties": properties, "additionalProperties": False}


def json_schema() -> dict[str, Any]:
    """A JSON Schema that editors can use to complete and check scenario files."""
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
