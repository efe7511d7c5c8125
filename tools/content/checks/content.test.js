// Checks content/ with Grafana's LogQL parser and Splunk's dashboard schema. `make check-content` runs it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";

// The packages are installed under .build, which NODE_PATH names; only require looks there.
const require = createRequire(import.meta.url);
const { parser } = require("@grafana/lezer-logql");
const { createSchemaBasedOnPresets } = require("@splunk/dashboard-definition");
const Ajv = require("ajv");
const YAML = require("yaml");

const read = (path) => readFileSync(new URL(`../../../content/${path}`, import.meta.url), "utf8");

function syntaxErrors(query) {
  const errors = [];
  parser.parse(query).iterate({
    enter(node) {
      if (node.type.isError) errors.push(`before "${query.slice(node.from, node.from + 40)}"`);
    },
  });
  return errors;
}

test("the LogQL parser refuses a dotted label and a missing range", () => {
  assert.notDeepEqual(syntaxErrors('{service_name="box"} | user.email="a"'), []);
  assert.notDeepEqual(syntaxErrors('count_over_time({service_name="box"})'), []);
});

const ruleQueries = (text) => YAML.parse(text).groups.flatMap((group) => group.rules.map((rule) => rule.expr));

for (const [path, queriesOf] of Object.entries({
  "loki/receipts.logql": (text) => [text],
  "loki/receipts-hour.logql": (text) => [text],
  "loki/rules.yaml": ruleQueries,
  "loki/receipts-rule.yaml": ruleQueries,
  "loki/dashboard.json": (text) =>
    JSON.parse(text).panels.flatMap((panel) => panel.targets.map(({ expr }) => expr.replace(/\$__(auto|range)/g, "1h"))),
})) {
  test(`the LogQL of ${path} parses`, () => {
    const queries = queriesOf(read(path));
    assert.ok(queries.length > 0);
    for (const query of queries) assert.deepEqual(syntaxErrors(query), [], query);
  });
}

test("the Splunk dashboard fits Dashboard Studio's schema, and each search is drawn", () => {
  const view = read("splunk/default/data/ui/views/box_overview.xml");
  const definition = JSON.parse(view.match(/<!\[CDATA\[(.*)\]\]>/s)[1]);
  const validate = new Ajv({ strict: false }).compile(createSchemaBasedOnPresets({}));
  assert.ok(validate(definition), JSON.stringify(validate.errors));
  assert.ok(!validate({ ...definition, layout: { ...definition.layout, taps: {} } }), "a misspelled key passes");

  const placed = Object.values(definition.layout.layoutDefinitions).flatMap((layout) => layout.structure);
  const drawn = placed.map(({ item }) => definition.visualizations[item].dataSources.primary);
  assert.deepEqual(drawn, Object.keys(definition.dataSources));
});
