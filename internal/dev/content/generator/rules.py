"""Reads content/sigma, and has pySigma convert it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sigma.backends.elasticsearch import ESQLBackend
from sigma.backends.splunk import SplunkBackend
from sigma.backends.victorialogs import VictoriaLogsBackend
from sigma.collection import SigmaCollection
from sigma.conversion.base import Backend
from sigma.correlations import SigmaCorrelationRule
from sigma.processing.pipeline import ProcessingPipeline

ELASTIC_INDEX = "logs-box.audit.otel-*"


@dataclass(frozen=True)
class Detection:
    """One file of content/sigma, in each language."""

    name: str
    title: str
    description: str
    level: str
    # A plain rule has neither of these two.
    group_by: list[str]
    timespan_seconds: int
    spl: str
    esql: str
    logsql: str


def read_detection(path: Path) -> Detection:
    """Converts a file that holds a plain rule, or a correlation after the rule that it counts."""
    rule = SigmaCollection.load_ruleset([path]).rules[-1]
    if rule.level is None or rule.description is None:
        raise SystemExit(f"{path}: the last rule needs a level and a description")
    return Detection(
        name=path.stem,
        title=rule.title,
        description=rule.description,
        level=rule.level.name.lower(),
        group_by=(rule.group_by or []) if isinstance(rule, SigmaCorrelationRule) else [],
        timespan_seconds=rule.timespan.seconds if isinstance(rule, SigmaCorrelationRule) else 0,
        spl=_convert(path, SplunkBackend).replace("\n\n", "\n"),
        esql=_convert(path, ESQLBackend, {"type": "set_state", "key": "index", "val": ELASTIC_INDEX}),
        logsql=_convert(path, VictoriaLogsBackend, {"type": "add_condition", "conditions": {"service.name": "box"}}),
    )


def _convert(path: Path, backend: Callable[[ProcessingPipeline], Backend], *steps: dict[str, object]) -> str:
    # A pipeline changes the rules that it is given, so each backend reads the file anew.
    pipeline = ProcessingPipeline.from_dict({"transformations": list(steps)})
    queries: list[str] = backend(pipeline).convert(SigmaCollection.load_ruleset([path]))
    if len(queries) != 1:
        raise SystemExit(f"{path}: it gives {len(queries)} queries; keep one detection in a file")
    return queries[0]
