# The Splunk app, and its check.
SPLUNK_APP := .build/splunk/boxreceiver.tar.gz
APPINSPECT := .build/appinspect

.PHONY: splunk-app splunk-lookup check-splunk

# Splunk wants one folder, named after the app, in which others may write nothing.
splunk-app: ## Pack content/splunk into .build/splunk/boxreceiver.tar.gz
	rm -rf .build/splunk && mkdir -p .build/splunk && cp -R content/splunk .build/splunk/boxreceiver
	chmod -R u=rwX,go=rX .build/splunk/boxreceiver
	COPYFILE_DISABLE=1 tar -C .build/splunk -czf $(SPLUNK_APP) boxreceiver

splunk-lookup:
	go test ./tools/cim -run TestSplunkAppHasTheLookup -update

# Without its last flag, AppInspect would call Splunk for updates.
check-splunk: splunk-app $(APPINSPECT)/installed ## Run Splunk's AppInspect on the packed app (needs Python and libmagic)
	$(APPINSPECT)/bin/splunk-appinspect inspect $(SPLUNK_APP) --mode precert --ci --skip-trusted-libraries-update

$(APPINSPECT)/installed: tools/content/appinspect-requirements.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-compile --no-deps --requirement $<
	@touch $@
