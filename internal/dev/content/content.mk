# A new rule in content/sigma also needs its attack and near miss in e2e/detections_test.go, its LogQL in
# content/loki/rules.yaml, and its row in docs/detections.md. The dashboards' panels are in generator/panels.yaml.
SIGMA_VENV   := .build/sigma
CHECKS_NPM   := .build/content-checks
SIGMA_PYTHON := PYTHONDONTWRITEBYTECODE=1 $(SIGMA_VENV)/bin/python

.PHONY: content check-content check-sigma check-dashboards lint-generator

content: $(SIGMA_VENV)/installed ## Convert the Sigma rules and write the dashboards (needs Python)
	$(SIGMA_PYTHON) internal/dev/content/generator/generate.py

check-content: check-sigma check-dashboards lint-generator ## Check the detections and dashboards (needs Python and Node)

# The two validators that are left out download MITRE's lists.
check-sigma: $(SIGMA_VENV)/installed
	$(SIGMA_VENV)/bin/sigma check --fail-on-issues --exclude attacktag --exclude d3_fendtag content/sigma
	$(SIGMA_PYTHON) internal/dev/content/generator/generate.py --check

check-dashboards: $(CHECKS_NPM)/installed
	NODE_PATH="$(CURDIR)/$(CHECKS_NPM)/node_modules" node --test internal/dev/content/checks/content.test.js
	go test -C internal/dev/content/checks/grafana -count=1 .

lint-generator: $(SIGMA_VENV)/installed
	$(SIGMA_VENV)/bin/ruff check --no-cache internal/dev/content/generator
	$(SIGMA_VENV)/bin/ruff format --no-cache --check internal/dev/content/generator
	$(SIGMA_VENV)/bin/mypy --config-file internal/dev/content/generator/pyproject.toml --cache-dir $(SIGMA_VENV)/mypy internal/dev/content/generator

$(SIGMA_VENV)/installed: internal/dev/content/generator/requirements.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps --requirement $<
	@touch $@

$(CHECKS_NPM)/installed: internal/dev/content/checks/package.json internal/dev/content/checks/package-lock.json
	@mkdir -p $(@D) && cp $^ $(@D)
	npm ci --prefix $(@D) --no-audit --no-fund --ignore-scripts
	@touch $@
