// Eclipse's Sparkplug client as an edge node. Each line of input is a call, as [method, ...arguments], and each line of
// output an event, as [name, payload].
const readline = require("readline");
const sparkplug = require("sparkplug-client");

const [serverUrl, groupId, edgeNode] = process.argv.slice(2);
const client = sparkplug.newClient({ serverUrl, groupId, edgeNode, clientId: edgeNode, username: "", password: "", keepalive: 120 });

for (const name of ["birth", "ncmd"]) {
  client.on(name, (payload) => console.log(JSON.stringify([name, payload ?? null])));
}
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [method, ...parameters] = JSON.parse(line);
    client[method](...parameters);
  })
  .on("close", () => client.stop());
