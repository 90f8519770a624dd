// A PLC on loopback, made of node-opcua's server and jsmodbus's.
// Each line on standard input is a call, as in ["set", {"Count": ["UInt16", 1]}], and gets one line that begins with "=".
const net = require("node:net");
const path = require("node:path");
const readline = require("node:readline");
const jsmodbus = require("jsmodbus");
const ua = require("node-opcua");

const [folder, opcUaPort, modbusPort] = process.argv.slice(2);
const host = "127.0.0.1";
const tags = new Map();
const requests = new Set();
const tables = Object.fromEntries(["coils", "discrete", "holding", "input"].map((name) => [name, Buffer.alloc(40000)]));
const sockets = new Set();
const trust = new ua.OPCUACertificateManager({
  rootFolder: path.join(folder, "pki"),
  automaticallyAcceptUnknownCertificate: false,
});
let server, press, listener;

function show(name) {
  const [dataType, value, quality = "Good"] = tags.get(name);
  const isArray = Array.isArray(value);
  const namespace = server.engine.addressSpace.getOwnNamespace();
  const variable =
    namespace.findNode(`s=${name}`) ??
    namespace.addVariable({ componentOf: press, browseName: name, nodeId: `s=${name}`, dataType, valueRank: isArray ? 1 : -1 });
  const arrayType = isArray ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
  variable.setValueFromSource({ dataType, arrayType, value }, ua.StatusCodes[quality]);
}

const calls = {
  async start(secured) {
    server = new ua.OPCUAServer({
      host,
      hostname: host,
      port: Number(opcUaPort),
      serverCertificateManager: trust,
      userCertificateManager: trust,
      allowAnonymous: !secured,
      securityModes: [secured ? ua.MessageSecurityMode.SignAndEncrypt : ua.MessageSecurityMode.None],
      securityPolicies: [secured ? ua.SecurityPolicy.Basic256Sha256 : ua.SecurityPolicy.None],
      userManager: { isValidUser: (name, password) => name === "reader" && password === process.env.PASSWORD },
    });
    await server.initialize();
    const space = server.engine.addressSpace;
    press = space.getOwnNamespace().addObject({ organizedBy: space.rootFolder.objects, browseName: "Press" });
    [...tags.keys()].forEach(show);
    server.on("request", (request) => requests.add(request.schema.name));
    await server.start();

    listener = net.createServer((socket) => {
      sockets.add(socket.on("error", () => {}));
      socket.on("data", (frame) => requests.add(`function ${frame[7]}`));
    });
    new jsmodbus.server.TCP(listener, tables);
    await new Promise((done) => listener.listen(Number(modbusPort), host, done));
    return server.getCertificate().toString("hex");
  },
  async stop() {
    sockets.forEach((socket) => socket.destroy());
    await new Promise((done) => listener.close(done));
    await server.shutdown(0);
    server = null;
  },
  set(values) {
    for (const [name, tag] of Object.entries(values)) {
      tags.set(name, tag);
      if (server) show(name);
    }
  },
  poke(...places) {
    for (const [table, offset, hex] of places) tables[table].write(hex, offset, "hex");
  },
  trust: (hex) => trust.trustCertificate(Buffer.from(hex, "hex")),
  requests: () => [...requests],
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    console.log(`\n=${JSON.stringify((await calls[name](...args)) ?? null)}`);
  }
  process.exit(0);
})();
