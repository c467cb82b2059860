// `tsc` has compiled each module by now, and worker threads and tests load those. This joins the
// main thread's into a few files, since Node takes longer to find 150 modules than to run them.

import { rmSync } from 'node:fs';
import { build } from 'rolldown';

rmSync('dist/bundle', { recursive: true, force: true });
await build({
  input: 'src/cli.ts',
  platform: 'node',
  external: /^[^./]/,
  output: {
    dir: 'dist',
    // As deep as dist/base/package.js, which finds the package's root from its own place.
    chunkFileNames: 'bundle/[name].js',
    // All that a server needs to start is one file. What it imports at first use stays apart.
    codeSplitting: { groups: [{ name: 'start', test: /src\/cli\/(main|serve)\.ts$/ }] },
  },
});
