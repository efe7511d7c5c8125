#!/bin/sh
# Usage: install-elasticsearch.sh VERSION FOLDER
# Puts an Elasticsearch with ES|QL together from Maven Central, for the tests alone. It needs Java and Maven.
# Central has the bare server and ES|QL, but not Elastic's OTel templates, the data stream API or security.
set -eu

version=$1
rm -rf "$2" && mkdir -p "$2" && cd "$2"

plugin=org.elasticsearch.plugin
core="$plugin:x-pack-esql-core:$version org.antlr:antlr4-runtime:4.13.1"
esql="$plugin:x-pack-esql:$version $plugin:x-pack-esql-compute:$version $plugin:x-pack-esql-compute-ann:$version
	$plugin:x-pack-kql:$version $plugin:arrow:$version org.elasticsearch:elasticsearch-dissect:$version
	org.apache.lucene:lucene-spatial3d:9.12.2"

# fetch FOLDER ARTIFACT...
fetch() {
	into=$PWD/$1
	shift
	for artifact; do
		mvn --batch-mode --quiet -Dstyle.color=never dependency:copy -Dartifact="$artifact" -DoutputDirectory="$into"
	done
}

# describe MODULE: takes its descriptor out of its jar, without the modules that are not there to extend.
describe() {
	descriptor=META-INF/es-plugins/$1/plugin-descriptor.properties
	jar --extract --file "server/modules/$1/$1-$version.jar" "$descriptor"
	sed 's/,lang-painless//; s/,x-pack-ml//' "$descriptor" >"server/modules/$1/plugin-descriptor.properties"
}

fetch . "org.elasticsearch.distribution.integ-test-zip:elasticsearch:$version:zip"
jar --extract --file "elasticsearch-$version.zip"
mv "elasticsearch-$version" server
chmod +x server/bin/*
fetch server/modules/x-pack-esql-core $core
fetch server/modules/x-pack-esql $esql
describe x-pack-esql-core
describe x-pack-esql
rm -r META-INF "elasticsearch-$version.zip"
