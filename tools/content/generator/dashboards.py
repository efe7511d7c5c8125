"""Lays the panels of panels.yaml out for Splunk's Dashboard Studio and for Grafana."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

import yaml

from rules import Json
from savedsearches import SOURCE

TITLE = "Box overview"
RECEIPTS_TITLE = "Receipts: hours with events missing, or no receipt"


class Count(TypedDict):
    """The parts of a panel's ES|QL, which Kibana also needs as columns."""

    where: str
    by: list[str]
    top: NotRequired[int]


@dataclass(frozen=True)
class Panel:
    """One question, in each language."""

    title: str
    kind: Literal["chart", "table"]
    spl: str
    logql: str
    esql: Count


def read_panels(path: Path) -> list[Panel]:
    """Reads panels.yaml."""
    return [Panel(**entry) for entry in yaml.safe_load(path.read_text(encoding="utf-8"))]


def splunk(panels: list[Panel], receipts: str) -> str:
    """Returns the view, which is a Dashboard Studio definition inside XML."""
    searches = [(p.title, p.kind, f"{SOURCE} {p.spl}") for p in panels] + [(RECEIPTS_TITLE, "table", receipts)]
    sources: Json = {}
    visualizations: Json = {}
    structure: list[Json] = []
    for i, (title, kind, query) in enumerate(searches):
        sources[f"ds_{i}"] = {"type": "ds.search", "name": f"search_{i}", "options": {"query": query}}
        visualizations[f"viz_{i}"] = {
            "type": "splunk.column" if kind == "chart" else "splunk.table",
            "title": title,
            "dataSources": {"primary": f"ds_{i}"},
            "options": {"stackMode": "stacked"} if kind == "chart" else {},
        }
        structure.append({"item": f"viz_{i}", "type": "block", "position": _place(i, len(panels), 600, 300)})
    time_range = {"earliest": "$time.earliest$", "latest": "$time.latest$"}
    definition = {
        "title": TITLE,
        "inputs": {
            "time": {
                "type": "input.timerange",
                "title": "Time",
                "options": {"token": "time", "defaultValue": "-7d@h,now"},
            }
        },
        "defaults": {"dataSources": {"ds.search": {"options": {"queryParameters": time_range}}}},
        "dataSources": sources,
        "visualizations": visualizations,
        "layout": {
            "globalInputs": ["time"],
            "tabs": {"items": [{"layoutId": "overview", "label": "Overview"}]},
            "layoutDefinitions": {"overview": {"type": "grid", "options": {"width": 1200}, "structure": structure}},
        },
    }
    # SPL's subsearches may end in "]]", which must not close the CDATA section.
    text = json.dumps(definition, indent=2).replace("]]>", "]]\\u003e")
    return (
        f'<dashboard version="2" theme="light">\n  <label>{TITLE}</label>\n'
        f"  <definition><![CDATA[\n{text}\n  ]]></definition>\n</dashboard>\n"
    )


def grafana(panels: list[Panel], receipts: str) -> str:
    """Returns the dashboard's JSON."""
    check = _grafana_panel(RECEIPTS_TITLE, "chart", receipts, step="1h") | {
        "description": "A bar stands at the end of its hour. Hours from before the trail began show as having no "
        "receipt. The query's comments explain each problem.",
        # Whole hours, and only those that are due with audit_after: 6h.
        "timeShift": "8h/h",
    }
    drawn = [*(_grafana_panel(p.title, p.kind, p.logql) for p in panels), check]
    dashboard = {
        "uid": "box-overview",
        "title": TITLE,
        "schemaVersion": 39,
        "timezone": "utc",
        "time": {"from": "now-7d", "to": "now"},
        "templating": {"list": [{"type": "datasource", "name": "loki", "label": "Loki", "query": "loki"}]},
        "annotations": {},
        "panels": [{"id": i + 1, "gridPos": _place(i, len(panels), 12, 8), **p} for i, p in enumerate(drawn)],
    }
    return json.dumps(dashboard, indent=2) + "\n"


def _grafana_panel(title: str, kind: str, query: str, step: str = "") -> Json:
    target = {"refId": "A", "expr": query, "queryType": "range" if kind == "chart" else "instant"}
    panel: Json = {
        "title": title,
        "datasource": {"type": "loki", "uid": "${loki}"},
        "targets": [target | ({"step": step} if step else {})],
    }
    if kind == "table":
        without_time = {"id": "organize", "options": {"excludeByName": {"Time": True}}}
        limit = "It fails if an hour has more values than Loki's max_query_series, which is 500 by default."
        return panel | {"type": "table", "description": limit, "transformations": [without_time]}
    bars = {"drawStyle": "bars", "fillOpacity": 80, "stacking": {"mode": "normal"}}
    return panel | {"type": "timeseries", "fieldConfig": {"defaults": {"custom": bars}, "overrides": []}}


def _place(i: int, paired: int, width: int, height: int) -> dict[str, int]:
    """The first panels stand in pairs, and the one after them has a row of its own."""
    if i < paired:
        return {"x": i % 2 * width, "y": i // 2 * height, "w": width, "h": height}
    return {"x": 0, "y": (paired + 1) // 2 * height, "w": 2 * width, "h": height}
