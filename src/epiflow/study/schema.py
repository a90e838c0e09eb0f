"""The JSON Schema of study files, generated from the typed blocks."""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from epiflow.scenario.messages import blocks_in
from epiflow.scenario.scenario import Scenario
from epiflow.study.experiment import Options
from epiflow.study.load import StudyFile
from epiflow.study.sweeps import NEVER_SWEPT, Range

_SHORT_FORMS: dict[str, list[dict[str, Any]]] = {
    "columns": [{"type": "array"}, {"type": "string"}],
    **dict.fromkeys(("include", "compare", "states"), [{"type": "string"}]),
    **dict.fromkeys(("group_by", "color_by", "layer", "section"), [{"type": "number"}]),
    **dict.fromkeys(("plots", "claims"), [{"type": "object"}]),
    **dict.fromkeys(("title", "question", "source", "text", "caption"), [{"type": "number"}]),
    **dict.fromkeys(
        ("equals", "above", "below", "at_least", "at_most"),
        [{"type": ["number", "string", "boolean"]}],
    ),
}


def blocks_under(block: type[BaseModel]) -> list[type[BaseModel]]:
    """A block and all that can stand inside it, in the order of their keys."""
    inner = (each for field in block.model_fields.values() for each in blocks_in(field.annotation))
    found = [block, *(deeper for each in inner for deeper in blocks_under(each))]
    return [each for each in dict.fromkeys(found) if each.__name__ != "InMemory"]


def _clean(schema: Any) -> Any:
    """Without what only the library takes."""
    if isinstance(schema, list):
        return [_clean(item) for item in schema if item != {"$ref": "#/$defs/InMemory"}]
    if not isinstance(schema, dict):
        return schema
    return {
        key: _clean(item)
        for key, item in schema.items()
        if key not in ("discriminator", "InMemory")
    }


def _widen(name: str, field: dict[str, Any], swept: bool) -> dict[str, Any]:
    field.pop("title", None)
    notes = {key: field.pop(key) for key in ("description", "default") if key in field}
    mappings = [form for form in (field, *field.get("anyOf", ())) if "additionalProperties" in form]
    for mapping in mappings if swept else ():
        mapping["additionalProperties"] = _widen("", mapping["additionalProperties"], swept)
    if mappings and name in ("to", "by", "avoids"):  # one state's name is short for a mapping
        field = {"anyOf": [field, {"type": "string"}]}
    forms = [field, *_SHORT_FORMS.get(name, [])]
    if swept and name != "type" and name not in NEVER_SWEPT:
        forms.append({"type": "array", "items": field, "minItems": 1})
        if '"number"' in (text := json.dumps(field)) or '"integer"' in text:
            forms.append({"$ref": "#/$defs/Range"})
    return notes | (field if len(forms) == 1 else {"anyOf": forms})


def study_schema() -> dict[str, Any]:
    """The schema, in which a list or range may stand for any value of a scenario."""
    roots: list[type[BaseModel]] = [StudyFile, Scenario, Options, Range]
    definitions = _clean(models_json_schema([(root, "validation") for root in roots])[1]["$defs"])
    swept = {block.__name__ for block in blocks_under(Scenario)} - {"Columns"}
    for block, definition in definitions.items():
        fields = definition["properties"]
        definition["properties"] = {
            name: _widen(name, fields[name], block in swept) for name in fields
        }
        if block in swept and "type" in fields:
            definition["required"] = ["type", *definition.get("required", [])]
    experiment = definitions.pop("Scenario") | {"title": "Experiment"}
    experiment["properties"] |= definitions.pop("Options")["properties"]
    top: dict[str, Any] = definitions.pop("StudyFile") | {"title": "epiflow study"}
    top["properties"]["experiments"]["additionalProperties"] = {"$ref": "#/$defs/Experiment"}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | top | {"$defs": definitions | {"Experiment": experiment}}


def schema_text() -> str:
    """The schema as a file holds it."""
    return json.dumps(study_schema(), indent=1) + "\n"
