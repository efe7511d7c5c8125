# The schemas of the two SIEMs: the Splunk app, and the check of ecs_attributes.
SPLUNK_APP  := .build/splunk/boxreceiver.tar.gz
APPINSPECT  := .build/appinspect
ECS_VERSION := 9.4.0
ECS_FIELDS  := .build/ecs/fields-$(ECS_VERSION).json

.PHONY: splunk-app splunk-lookup check-splunk check-ecs

# Splunk wants one folder, named after the app, in which others may write nothing.
splunk-app: ## Pack content/splunk into .build/splunk/boxreceiver.tar.gz
	rm -rf .build/splunk && mkdir -p .build/splunk && cp -R content/splunk .build/splunk/boxreceiver
	chmod -R u=rwX,go=rX .build/splunk/boxreceiver
	COPYFILE_DISABLE=1 tar -C .build/splunk -czf $(SPLUNK_APP) boxreceiver

generate: splunk-lookup

splunk-lookup:
	go test ./internal/dev/cim -run TestSplunkAppHasTheLookup -update

# Without its last flag, AppInspect would call Splunk for updates.
check-splunk: splunk-app $(APPINSPECT)/installed ## Run Splunk's AppInspect on the packed app (needs Python and libmagic)
	$(APPINSPECT)/bin/splunk-appinspect inspect $(SPLUNK_APP) --mode precert --ci --skip-trusted-libraries-update

check-ecs: $(ECS_FIELDS) ## Check ecs_attributes against Elastic's own list of fields (needs Node)
	go test -count=1 -run TestECSAttributesAreInTheSchema . -ecs-fields $<

$(APPINSPECT)/installed: internal/dev/content/appinspect-requirements.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps --requirement $<
	@touch $@

$(ECS_FIELDS):
	npm install --prefix $(@D) --no-audit --no-fund --ignore-scripts @elastic/ecs@$(ECS_VERSION)
	cd $(@D) && node -p 'JSON.stringify(require("@elastic/ecs").EcsFlat)' >$(@F)
