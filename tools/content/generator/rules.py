"""Reads content/sigma, and has pySigma convert it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sigma.backends.elasticsearch import ESQLBackend
from sigma.backends.splunk import SplunkBackend
from sigma.backends.victorialogs import VictoriaLogsBackend
from sigma.collection import SigmaCollection
from sigma.conversion.base import Backend
from sigma.correlations import SigmaCorrelationRule
from sigma.processing.pipeline import ProcessingPipeline
from sigma.rule import SigmaRuleTag

ELASTIC_INDEX = "logs-box.audit.otel-*"

Json = dict[str, object]


@dataclass(frozen=True)
class Detection:
    """One file of content/sigma, in each language."""

    name: str
    title: str
    description: str
    level: str
    tags: list[str]
    # A plain rule has neither of these two.
    group_by: list[str]
    timespan_seconds: int
    spl: str
    esql: str
    logsql: str
    kibana: Json


class OfflineESQLBackend(ESQLBackend):
    """Leaves a Kibana rule's ATT&CK entries to attack.py, since pySigma would download their names from MITRE."""

    def finalize_output_threat_model(self, tags: list[SigmaRuleTag]) -> Iterable[Json]:
        """Returns none."""
        return []


def read_detection(path: Path) -> Detection:
    """Converts a file that holds a plain rule, or a correlation after the rule that it counts."""
    rule = SigmaCollection.load_ruleset([path]).rules[-1]
    if rule.level is None or rule.description is None:
        raise SystemExit(f"{path}: the last rule needs a level and a description")
    from_elastic: Json = {"type": "set_state", "key": "index", "val": ELASTIC_INDEX}
    return Detection(
        name=path.stem,
        title=rule.title,
        description=rule.description,
        level=rule.level.name.lower(),
        tags=[str(tag) for tag in rule.tags],
        group_by=(rule.group_by or []) if isinstance(rule, SigmaCorrelationRule) else [],
        timespan_seconds=rule.timespan.seconds if isinstance(rule, SigmaCorrelationRule) else 0,
        spl=_convert(path, SplunkBackend).replace("\n\n", "\n"),
        esql=_convert(path, ESQLBackend, from_elastic),
        logsql=_convert(path, VictoriaLogsBackend, {"type": "add_condition", "conditions": {"service.name": "box"}}),
        kibana=_convert(path, OfflineESQLBackend, from_elastic, form="siem_rule_ndjson"),
    )


def _convert(path: Path, backend: Callable[[ProcessingPipeline], Backend], *steps: Json, form: str = "default") -> Any:  # noqa: ANN401
    """Returns text, or whatever else the form is made of."""
    # A pipeline changes the rules that it is given, so each backend reads the file anew.
    pipeline = ProcessingPipeline.from_dict({"transformations": list(steps)})
    queries = backend(pipeline).convert(SigmaCollection.load_ruleset([path]), form)
    if len(queries) != 1:
        raise SystemExit(f"{path}: it gives {len(queries)} queries; keep one detection in a file")
    return queries[0]
