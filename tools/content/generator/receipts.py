"""Makes the daily rules, and Kibana's panel, from the completeness checks that users run by hand.

By hand, "no receipt at all" is the honest answer on a new tenant. A rule keeps quiet about that for the first day.
"""

import re

DAILY_TITLE = "Box Audit Trail Is Incomplete"
DAILY_DESCRIPTION = (
    "The completeness check lists an hour that lacks events or its receipt, or finds no receipt at all. "
    "Fix the cause, and then add each reread entry to the receiver's reread."
)
# An hour is listed by its start, so a whole day has passed only one hour later.
FIRST_DAY_HOURS = 25


def daily_esql(check: str) -> str:
    """Leaves out the comments at the top, which are about running it by hand."""
    query = re.sub(r"\A(//.*\n)+", "", check)
    is_news = f'problem != "no receipt at all" OR hour IS NULL OR hour < NOW() - {FIRST_DAY_HOURS} hours'
    return _replace(query, "\n| KEEP ", f"\n| WHERE {is_news}\n| KEEP ")


def panel_esql(check: str) -> str:
    """Lists only hours that lie wholly within the time picker's range, since Kibana hides all other records from it."""
    source, rest = daily_esql(check).split("\n", 1)
    # Kibana takes the first field that is compared with the range for the time field.
    query = f"{source}\n| WHERE @timestamp >= ?_tstart AND @timestamp <= ?_tend\n{rest}"
    query = _replace(query, "NOW() - 0 days", "TO_DATETIME(?_tend)")
    # The row without an hour says that nothing is stored, which in a short range is no fault.
    is_long = f"TO_DATETIME(?_tstart) + {FIRST_DAY_HOURS} hours <= TO_DATETIME(?_tend)"
    within = f"(hour >= ?_tstart AND hour + 1 hour <= ?_tend) OR (hour IS NULL AND {is_long})"
    return _replace(query, "\n| KEEP ", f"\n| WHERE {within}\n| KEEP ")


def daily_spl(check: str) -> str:
    """Returns the search of the alert."""
    is_news = f'problem!="no receipt at all" OR isnull(start) OR start < now() - {FIRST_DAY_HOURS} * 3600'
    return _replace(check, "\n| table ", f"\n| where {is_news}\n| table ")


def _replace(query: str, old: str, new: str) -> str:
    if query.count(old) != 1:
        raise SystemExit(f"a completeness check has to hold {old!r} once, for receipts.py to build on it")
    return query.replace(old, new)
