"""Elasticsearch's index template."""

import json
import re
from pathlib import Path

from rules import ELASTIC_INDEX

# What Elastic's own template for logs-*.otel-* is composed of, in its order.
COMPONENTS = [
    "logs@mappings",
    "logs@settings",
    "otel@mappings",
    "otel@settings",
    "logs-otel@mappings",
    "semconv-resource-to-ecs@mappings",
    "logs@custom",
    "logs-otel@custom",
    "ecs@mappings",
]
# Older releases lack the first, and the others exist only if the user has made them.
OPTIONAL_COMPONENTS = ["otel@settings", "logs@custom", "logs-otel@custom"]


def read_attributes(manual: Path) -> dict[str, str]:
    """Returns the type of each attribute in the manual's tables, which tests hold to what the receiver emits."""
    tables = manual.read_text(encoding="utf-8").partition("\n## Attributes\n")[2].partition("\n## Event types\n")[0]
    types = {}
    for names, first_word in re.findall(r"^\| (`.*?`) \| (\w*)", tables, re.MULTILINE):
        for name in re.findall(r"`(.*?)`", names):
            types[name] = first_word if first_word in ("boolean", "integer", "double") else "string"
    return types


def index_template(attributes: dict[str, str]) -> str:
    """Declares every attribute, since ES|QL refuses a column that no document has had yet.

    Declaring them under `attributes` would replace Elastic's fields there, and break its aliases to them. So they
    stand in a passthrough object that stays empty. It has the lowest priority, so that a name means the real field
    as soon as a document has it.
    """
    fields = {name: {"type": _field_type(name, kind)} for name, kind in sorted(attributes.items())}
    template = {
        "_meta": {"description": "Elastic's template for OpenTelemetry logs, with the attributes of Box events"},
        "index_patterns": [ELASTIC_INDEX],
        "priority": 200,  # Elastic's own has 120
        "data_stream": {},
        "allow_auto_create": True,
        "composed_of": COMPONENTS,
        "ignore_missing_component_templates": OPTIONAL_COMPONENTS,
        "template": {
            # It would take good events in an outage, and report them as stored.
            "data_stream_options": {"failure_store": {"enabled": False}},
            "mappings": {"properties": {"declared": {"type": "passthrough", "priority": 1, "properties": fields}}},
        },
    }
    return json.dumps(template, indent=2) + "\n"


def _field_type(name: str, kind: str) -> str:
    """Gives the type that ecs@mappings will, so that an index with the attribute and one without do not conflict."""
    if name.endswith("_score"):
        return "float"
    if name.endswith(".ip"):
        return "ip"
    return {"string": "keyword", "integer": "long", "double": "float", "boolean": "boolean"}[kind]
