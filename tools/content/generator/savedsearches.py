"""The Splunk app's saved searches. pySigma's own format has a [default] stanza, which an app may not have."""

import receipts
from rules import Detection

# Where examples/splunk.yaml puts the records.
SOURCE = 'index=box sourcetype="box:otel"'
SEVERITIES = {"informational": 2, "low": 3, "medium": 4, "high": 5, "critical": 6}
HOUR = 3600
RECEIPTS_HELP = (
    "The hours of the last 30 days that have fewer distinct events than their receipt says, or no receipt. "
    "To fix one, add its reread entry to the receiver's reread. For a longer backfill, replace both -30d. "
    "The 8 hours are audit_after and two more; with stream_type admin_logs on a quiet tenant, add 24. "
    "An enterprise of which nothing is stored does not show beside others: to rule that out, "
    "add box.enterprise.id=<id> to the first line."
)


def render(detections: list[Detection], check: str) -> str:
    """Returns the stanzas of savedsearches.conf."""
    daily = _alert(receipts.DAILY_DESCRIPTION, receipts.daily_spl(check), "high", cron="17 6 * * *")
    return "\n".join(
        [
            _stanza("Box Receipts Check", {"description": RECEIPTS_HELP, "search": check}),
            _stanza(receipts.DAILY_TITLE, daily | {"dispatch.earliest_time": "-30d", "dispatch.latest_time": "now"}),
            *(_stanza(d.title, _detection(d)) for d in detections),
        ]
    )


def _detection(detection: Detection) -> dict[str, str]:
    alert = _alert(detection.description, f"{SOURCE} {detection.spl}", detection.level, cron="*/15 * * * *")
    return alert | (_once_a_bucket(detection) if detection.timespan_seconds else _once_an_event())


def _alert(description: str, search: str, level: str, cron: str) -> dict[str, str]:
    return {
        "description": description,
        "search": search,
        "disabled": "1",
        "enableSched": "1",
        "cron_schedule": cron,
        # A run that the scheduler skipped would leave its events unseen. The skew keeps all from starting at once.
        "realtime_schedule": "0",
        "allow_skew": "5m",
        "counttype": "number of events",
        "relation": "greater than",
        "quantity": "0",
        "alert.track": "1",
        "alert.severity": str(SEVERITIES[level]),
    }


def _once_an_event() -> dict[str, str]:
    """Goes by when an event was indexed, so that a late or recovered one alerts too."""
    return {
        # A late event can be as old as Box's history, and Box's clock may be ahead of Splunk's.
        "dispatch.earliest_time": "-366d",
        "dispatch.latest_time": "+1d",
        "dispatch.index_earliest": "-16m@m",
        "dispatch.index_latest": "-1m@m",
    }


def _once_a_bucket(detection: Detection) -> dict[str, str]:
    """Counts the last day again in each run, for late events, and keeps quiet about what it has reported."""
    hours = 24 + detection.timespan_seconds // HOUR
    return {
        "dispatch.earliest_time": f"-{hours}h@h",
        "dispatch.latest_time": "now",
        "alert.digest_mode": "0",
        "alert.suppress": "1",
        "alert.suppress.fields": ",".join(["_time", *detection.group_by]),
        "alert.suppress.period": f"{hours + 2}h",
    }


def _stanza(name: str, settings: dict[str, str]) -> str:
    lines = [f"{key} = {value}".replace("\n", " \\\n") for key, value in settings.items()]
    return "\n".join([f"[{name}]", *lines, ""])
