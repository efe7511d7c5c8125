"""Makes Loki's daily rule from the selectors of receipts.logql.

That check steps from one whole hour to the next, while the ruler asks once, at a minute of its own choosing. So here
each line is labelled with its hour, in the form of a `reread` entry, and the lines are compared by that label.
"""

import re
import textwrap

import receipts

# Each hour is a series for each enterprise, and Loki allows 500 by default.
HOURS = 72
# The examples' audit_after, and two hours.
DUE = 8
BY_HOUR = "by (box_enterprise_id, reread)"
BY_ENTERPRISE = "by (box_enterprise_id)"

RULES = """\
# {notice}
# The completeness check as a daily rule for Loki's ruler. It needs the receiver's audit_after, and has not run on Loki.
# It covers {hours} hours, and expects no receipt for the last {due}. For a longer audit_after, raise each
# "offset {due}h", and lower the range before it by as much. Of several hours in a row that have no line left, it
# lists only those next to a receipt; receipts.logql shows them all.
groups:
  - name: box-receipts
    interval: 24h
    rules:
      - alert: BoxAuditTrailIsIncomplete
        expr: |
{expr}
        labels: {{severity: high}}
        annotations:
          summary: {title}
          description: >-
{description}
"""


def rules_file(check: str, notice: str) -> str:
    """Returns the YAML."""
    problems = _problems(check).items()
    labelled = [
        f'label_replace(\n  {query},\n  "problem", "{name}", "box_enterprise_id", ".*"\n)' for name, query in problems
    ]
    return RULES.format(
        notice=notice,
        hours=HOURS,
        due=DUE,
        expr=textwrap.indent("\nor\n".join(labelled), " " * 10),
        title=receipts.DAILY_TITLE,
        description=textwrap.indent(textwrap.fill(receipts.DAILY_DESCRIPTION, 100), " " * 12),
    )


def _problems(check: str) -> dict[str, str]:
    receipt = _find(r"max_over_time\((.*?) \| unwrap box_receipt_events ", check)
    event = _find(r"count_over_time\((.*log_record_uid.*?) \[1h\]", check)
    record = _find(r"count_over_time\((.*?) \[1d\]", check)
    with_since = _find(r"max_over_time\((.*box_receipt_since.*)\n", check)
    due_before = _find(r"(label_format owed=.*)\n", check)

    # A range begins within an hour. What a receipt is compared with reaches an hour further back, and so is whole.
    checked, whole, due = f"[{HOURS}h]", f"[{HOURS + 1}h]", f"[{HOURS - DUE}h] offset {DUE}h"
    has_receipt = f"sum {BY_HOUR} (count_over_time({receipt}{_hour(0)} {whole}))"
    return {
        "events missing": f"""max_over_time({receipt}{_hour(0)} | unwrap box_receipt_events {checked}) {BY_HOUR}
  - (
    sum {BY_HOUR} (count_over_time({event}{_hour(0)} {whole}))
    or
    {has_receipt} * 0
  ) > 0""",
        # An hour is due a receipt if it has a line and the run of receipts had begun, or if its neighbour says so.
        "no receipt": f"""(
    sum {BY_HOUR} (count_over_time({record}{_hour(0)} {due}))
    and
    max_over_time({record}{_hour(0)}
      | label_format at=`{{{{ unixEpoch __timestamp__ }}}}` | unwrap at {checked}) {BY_HOUR}
    >= on (box_enterprise_id) group_left ()
    min_over_time({with_since} | unwrap box_receipt_since {whole}) {BY_ENTERPRISE}
    or
    sum {BY_HOUR} (count_over_time({receipt}{_hour(1)} {due}))
    or
    max_over_time({with_since}{_hour(-1)}
      | {due_before} | unwrap owed {checked}) {BY_HOUR} > 0
  )
  unless
  {has_receipt}""",
        "no receipt at all": f"""(
    sum {BY_ENTERPRISE} (count_over_time({record} [{HOURS - 24}h] offset 24h))
    unless
    sum {BY_ENTERPRISE} (count_over_time({receipt} {whole}))
  )
  or
  (vector(1) unless sum(count_over_time({record} {checked})))""",
    }


def _hour(shift: int) -> str:
    """Labels a line with the entry for its own hour, or for one so many hours later."""

    def start(hours: int) -> str:
        moment = f"(__timestamp__.UTC.Add {hours * 3600 * 10**9})" if hours else "__timestamp__.UTC"
        return f'{{{{ {moment}.Format "2006-01-02T15" }}}}:00:00Z'

    return f"\n      | label_format reread=`{{from: {start(shift)}, to: {start(shift + 1)}}}`"


def _find(pattern: str, check: str) -> str:
    found = re.search(pattern, check)
    if not found:
        raise SystemExit(f"receipts.logql has nothing like {pattern}, which loki_receipts.py builds on")
    return found[1]
