"""Kibana's import file: the detections, and the daily completeness check.

Every rule ends at `now` and looks back a plain duration. Kibana's edit page knows no other kind of schedule, and
saves any other with no look-back at all, even if the user only added an action.
"""

import json
import re

import attack
import receipts
from rules import Detection, Json

HOUR = 3600
# A count runs hourly. The other 15 minutes are for a run that is late, and for events that are not indexed yet.
NEWS_MINUTES = 75


def import_file(detections: list[Detection], check: str) -> str:
    """Returns a line for each rule."""
    common: Json = {"enabled": False, "max_signals": 1000}  # the most that Kibana allows by default
    return "".join(json.dumps(rule | common) + "\n" for rule in [*map(_detection, detections), _daily_check(check)])


def _detection(detection: Detection) -> Json:
    # pySigma makes up a licence, and `meta` repeats its own look-back. Kibana gives each rule its `id`.
    converted = {key: value for key, value in detection.kibana.items() if key not in ("id", "license", "meta")}
    return converted | {
        "name": detection.title,
        "threat": attack.threat(detection.tags),
        # A run takes the events that were sent in its range, so that a late or recovered one alerts too.
        "timestamp_override": "observed_timestamp",
        "timestamp_override_fallback_disabled": True,
        "to": "now",
        # Kibana alerts once on an event, however many runs find it.
        **(_count(detection) if detection.timespan_seconds else {"interval": "5m", "from": "now-15m"}),
    }


def _count(detection: Detection) -> Json:
    """Counts over a day of arrivals, so that a burst is whole though a part of it comes late."""
    return {
        "interval": "1h",
        "from": f"now-{26 + detection.timespan_seconds // HOUR}h",
        "query": _only_news(detection),
        # Two runs can still see the same news. With a licence for this, they make one alert.
        "alert_suppression": {
            "group_by": ["timebucket", *detection.group_by][:3],  # Kibana takes no more
            "duration": {"value": 3, "unit": "h"},
            "missing_fields_strategy": "suppress",
        },
    }


def _only_news(detection: Detection) -> str:
    """Keeps the counts that have only just met their condition, since Kibana alerts on each row of each run."""
    parts = re.fullmatch(r"(.*\| stats (\w+)=(\S+))( by .*\n\| where \2 ([^\n]*))", detection.esql, re.DOTALL)
    if not parts:
        raise SystemExit(f"{detection.name}: its ES|QL does not end in one count and its condition")
    select, _, count, group, condition = parts.groups()
    earlier = f"earlier_count={count} where to_datetime(observed_timestamp) < now() - {NEWS_MINUTES} minutes"
    return f"{select}, {earlier}{group} and (earlier_count == 0 or not earlier_count {condition})"


def _daily_check(check: str) -> Json:
    return {
        "rule_id": "5d0c6c0e-7a53-4f0b-9c5e-2b8f1d4a6e37",
        "version": 1,
        "name": receipts.DAILY_TITLE,
        "description": receipts.DAILY_DESCRIPTION,
        "severity": "high",
        "risk_score": 73,
        "type": "esql",
        "language": "esql",
        "query": receipts.daily_esql(check),
        "investigation_fields": {"field_names": ["hour", "enterprise", "problem", "reread"]},
        # By the events' own dates, and beyond the query's 30 days, or an hour would be cut and seem to lack events.
        "interval": "24h",
        "from": "now-745h",
        "to": "now",
    }
