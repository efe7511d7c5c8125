"""Compiles what `generate.py --describe-kibana` prints into a saved object. Only this file needs Python 3.12."""

import json
import sys

from kb_dashboard_core import render
from kb_dashboard_core.dashboard.config import Dashboard

if __name__ == "__main__":
    print(render(Dashboard.model_validate(json.load(sys.stdin))).model_dump_json(by_alias=True))
