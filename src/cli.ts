#!/usr/bin/env node
import module from 'node:module';

// From Node 22.8 on, this keeps compiled code between runs. It must come before the imports.
(module as { enableCompileCache?: () => void }).enableCompileCache?.();

const { main } = await import('./cli/main.js');
await main(process.argv);
