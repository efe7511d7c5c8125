# A new rule in content/sigma also needs its attack and near miss in e2e/detections_test.go, its LogQL in
# content/loki/rules.yaml, and its row in docs/detections.md. The dashboards' panels are in generator/panels.yaml.
SIGMA_VENV   := .build/sigma
KIBANA_VENV  := .build/kibana-dashboard
CHECKS_NPM   := .build/content-checks
SIGMA_PYTHON := PYTHONDONTWRITEBYTECODE=1 $(SIGMA_VENV)/bin/python
# The variable lets pyenv find it too.
PYTHON_3_12  ?= PYENV_VERSION=3.12 python3.12

.PHONY: content kibana-dashboard check-content check-sigma check-dashboards lint-generator

content: $(SIGMA_VENV)/installed ## Convert the Sigma rules and write the dashboards (needs Python)
	$(SIGMA_PYTHON) tools/content/generator/generate.py

kibana-dashboard: $(SIGMA_VENV)/installed $(KIBANA_VENV)/installed ## Compile Kibana's dashboard, when `make content` asks for it (needs Python 3.12)
	$(SIGMA_PYTHON) tools/content/generator/generate.py --describe-kibana >$(KIBANA_VENV)/description.json
	$(KIBANA_VENV)/bin/python tools/content/generator/compile_dashboard.py <$(KIBANA_VENV)/description.json >$(KIBANA_VENV)/dashboard.ndjson
	mv $(KIBANA_VENV)/dashboard.ndjson content/elastic/dashboard.ndjson

check-content: check-sigma check-dashboards check-loki-rule lint-generator ## Check the detections and dashboards (needs Python and Node)

# The two validators that are left out download MITRE's lists.
check-sigma: $(SIGMA_VENV)/installed
	$(SIGMA_VENV)/bin/sigma check --fail-on-issues --exclude attacktag --exclude d3_fendtag content/sigma
	$(SIGMA_PYTHON) tools/content/generator/generate.py --check

check-dashboards: $(CHECKS_NPM)/installed
	NODE_PATH="$(CURDIR)/$(CHECKS_NPM)/node_modules" node --test tools/content/checks/content.test.js
	go test -C tools/content/checks/grafana -count=1 .

lint-generator: $(SIGMA_VENV)/installed
	$(SIGMA_VENV)/bin/ruff check --no-cache tools/content/generator
	$(SIGMA_VENV)/bin/ruff format --no-cache --check tools/content/generator
	$(SIGMA_VENV)/bin/mypy --config-file tools/content/generator/pyproject.toml --cache-dir $(SIGMA_VENV)/mypy tools/content/generator

$(SIGMA_VENV)/installed: tools/content/generator/requirements.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps --requirement $<
	@touch $@

$(KIBANA_VENV)/installed: tools/content/generator/dashboard-requirements.txt
	$(PYTHON_3_12) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps --requirement $<
	@touch $@

$(CHECKS_NPM)/installed: tools/content/checks/package.json tools/content/checks/package-lock.json
	@mkdir -p $(@D) && cp $^ $(@D)
	npm ci --prefix $(@D) --no-audit --no-fund --ignore-scripts
	@touch $@
