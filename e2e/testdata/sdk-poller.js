// The yardstick of `make bench`: Box's Node SDK fetches pages and writes JSON lines, and does nothing else.
const fs = require('node:fs');
const http = require('node:http');
const BoxSDK = require('box-node-sdk');

/** @param {string} apiRootURL @param {string} token */
async function main(apiRootURL, token) {
  const sdk = new BoxSDK({clientID: 'unused', clientSecret: 'unused', apiRootURL, request: {agentClass: http.Agent}});
  const client = sdk.getBasicClient(token);
  const out = fs.openSync('/dev/null', 'w');
  let total = 0;
  for (let position = 0; ; ) {
    const page = await client.events.get({stream_type: 'admin_logs_streaming', stream_position: position, limit: 500});
    if (page.entries.length === 0) break;
    fs.writeSync(out, page.entries.map((event) => JSON.stringify(event) + '\n').join(''));
    total += page.entries.length;
    position = page.next_stream_position;
  }
  console.log(total);
}

main(process.argv[2], process.argv[3]);
