// npm run soak [-- requests | store]: load through faults, on loopback. It ends by itself.

const PARTS = ['requests', 'store'];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : PARTS;

if (chosen.some((part) => !PARTS.includes(part))) {
  console.error(`the soak's parts are ${PARTS.join(' and ')}`);
  process.exit(2);
}
// Leaving through `exit` is what stops the servers and removes their files.
process.on('SIGTERM', () => process.exit(143));
for (const part of chosen) await import(`./soak/${part}.js`);
