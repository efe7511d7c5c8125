"""What users load into Elastic: the index template, and Kibana's import file."""

import json
import re
from pathlib import Path

from rules import ELASTIC_INDEX, Detection, Json

HOUR = 3600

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
RESOURCE_ATTRIBUTES = ["service.name", "box.stream.type", "box.enterprise.id"]


def read_attributes(manual: Path) -> dict[str, str]:
    """Returns the type of each attribute in the manual's tables, which tests hold to what the receiver emits."""
    tables = manual.read_text(encoding="utf-8").partition("\n## Attributes\n")[2].partition("\n## Event types\n")[0]
    types = {}
    for names, first_word in re.findall(r"^\| (`.*?`) \| (\w*)", tables, re.MULTILINE):
        for name in re.findall(r"`(.*?)`", names):
            types[name] = first_word if first_word in ("boolean", "integer", "double") else "string"
    return types


def index_template(attributes: dict[str, str]) -> str:
    """Declares every attribute, since ES|QL refuses a column that no document has had yet."""
    fields = {name: _field(name, kind) for name, kind in sorted(attributes.items())}
    of_resource = {name: fields.pop(name) for name in RESOURCE_ATTRIBUTES}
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
            "mappings": {
                "properties": {
                    "attributes": _passthrough(20, fields),
                    "resource": {"properties": {"attributes": _passthrough(40, of_resource)}},
                }
            },
        },
    }
    return json.dumps(template, indent=2) + "\n"


def _passthrough(priority: int, fields: dict[str, Json]) -> Json:
    """Says again what Elastic's components say, because a later definition of such an object replaces theirs."""
    return {"type": "passthrough", "dynamic": True, "priority": priority, "properties": fields}


def _field(name: str, kind: str) -> Json:
    """Gives the type that ecs@mappings would, so that indices from before the template do not conflict."""
    if kind == "double" or name.endswith("_score"):
        return {"type": "float"}
    if kind != "string":
        return {"type": "long" if kind == "integer" else kind}
    if name.endswith(".ip"):
        return {"type": "ip"}
    if name.endswith((".name", ".full_name")):
        return {"type": "keyword", "fields": {"text": {"type": "text"}}}
    return {"type": "keyword", "ignore_above": 1024}


def import_file(detections: list[Detection]) -> str:
    """Returns a line for each rule."""
    return "".join(json.dumps(_rule(detection)) + "\n" for detection in detections)


def _rule(detection: Detection) -> Json:
    # pySigma makes up a licence, and `meta` repeats its own look-back. Kibana gives each rule its `id`.
    converted = {key: value for key, value in detection.kibana.items() if key not in ("id", "license", "meta")}
    return converted | {
        "name": detection.title,
        "enabled": False,
        "max_signals": 1000,  # the most that Kibana allows by default
        # A run takes the events that were sent in its range, so that a late or recovered one alerts too.
        "timestamp_override": "observed_timestamp",
        "timestamp_override_fallback_disabled": True,
        **_schedule(detection.timespan_seconds),
    }


def _schedule(timespan_seconds: int) -> Json:
    """Kibana alerts once on an event, however many runs find it, but on a count once for each range that is run."""
    if not timespan_seconds:
        return {"interval": "5m", "from": "now-15m", "to": "now"}
    # So a count gets whole hours or days, which have been over long enough to be indexed.
    if timespan_seconds <= HOUR:
        return {"interval": "1h", "from": "now-65m/h", "to": "now-5m/h"}
    return {"interval": "24h", "from": "now-1445m/d", "to": "now-5m/d"}
