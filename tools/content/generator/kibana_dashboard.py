"""Describes Kibana's dashboard to kb-dashboard-core, which compile_dashboard.py runs."""

import hashlib
import json
from pathlib import Path

import receipts
from dashboards import RECEIPTS_TITLE, TITLE, Panel
from rules import ELASTIC_INDEX, Json

# Without a limit, ES|QL returns 1,000 rows, which would cut a chart with many series short.
MOST_ROWS = 10000


def describe(panels: list[Panel], check: str) -> Json:
    """Its description ends in a digest of the rest, by which is_compiled knows it without Python 3.12."""
    check_panel = {
        "title": RECEIPTS_TITLE,
        "description": "It checks the whole hours of the time range, and at most its last 30 days.",
        "size": {"w": "whole", "h": 12},
        "esql": {
            "type": "datatable",
            "query": receipts.panel_esql(check),
            "breakdowns": [{"field": "hour", "data_type": "date"}, *_fields("enterprise", "problem", "reread")],
            "metrics": _fields("expected", "stored"),
        },
    }
    dashboard: Json = {
        "id": "box-overview",
        "name": TITLE,
        "time_range": {"from": "now-7d", "to": "now"},
        "panels": [
            *({"title": p.title, "size": {"w": "half", "h": 12}, "esql": _chart(p)} for p in panels),
            check_panel,
        ],
    }
    digest = hashlib.sha256(json.dumps(dashboard).encode()).hexdigest()[:12]
    return dashboard | {
        "description": f"Activity, sign-ins, sharing, alerts and the completeness check. Revision {digest}."
    }


def is_compiled(dashboard: Json, path: Path) -> bool:
    """Says whether the file was compiled from this description."""
    return path.exists() and json.loads(path.read_bytes())["attributes"]["description"] == dashboard["description"]


def _chart(panel: Panel) -> Json:
    select = f"FROM {ELASTIC_INDEX}\n| WHERE {panel.esql['where']}\n| STATS events = COUNT(*) BY"
    by = ", ".join(panel.esql["by"])
    if panel.kind == "table":
        return {
            "type": "datatable",
            "query": f"{select} {by}\n| SORT events DESC, {by}\n| LIMIT {panel.esql['top']}",
            "breakdowns": _fields(*panel.esql["by"]),
            "metrics": _fields("events"),
        }
    return {
        "type": "bar",
        "mode": "stacked",
        "query": f"{select} time = BUCKET(@timestamp, 75, ?_tstart, ?_tend), {by}\n| SORT time\n| LIMIT {MOST_ROWS}",
        "dimension": {"field": "time", "data_type": "date"},
        "breakdown": {"field": by},
        "metrics": _fields("events"),
    }


def _fields(*names: str) -> list[Json]:
    return [{"field": name} for name in names]
