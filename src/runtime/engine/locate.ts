import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { reasonOf, UserError } from '../../base/errors.js';

export interface Nushell {
  path: string;
  version: string;
}

const BUNDLED_VERSION = '0.115.1';
/** The plugin protocol changes with each minor version. */
const SUPPORTED_SERIES = '0.115.';

/** The bundled Nushell, or the one that the user chose once its version is known to work. */
export function locateNushell(chosen?: string): Nushell {
  if (process.platform === 'win32') throw new UserError('Windows is not supported; use WSL');
  if (chosen === undefined) return { path: bundledPath(), version: BUNDLED_VERSION };

  const path = chosen.includes('/') ? resolve(chosen) : chosen;
  const version = versionOf(path);
  if (version.startsWith(SUPPORTED_SERIES)) return { path, version };
  throw new UserError(
    `${chosen} has the unsupported version "${version}"; use Nushell ${SUPPORTED_SERIES}x, or leave out --nu`,
  );
}

function bundledPath(): string {
  const name = `@nushell/${process.platform}-${process.arch}`;
  try {
    return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), 'bin/nu');
  } catch {
    throw new UserError(
      `${name} is not installed; reinstall with optional dependencies, or pass --nu with Nushell ${SUPPORTED_SERIES}x`,
    );
  }
}

function versionOf(path: string): string {
  try {
    const output = execFileSync(path, ['--version'], { encoding: 'utf8', stdio: 'pipe' });
    return output.trim().split('\n')[0]!;
  } catch (error) {
    const [reason] = reasonOf(error).split('\n');
    throw new UserError(`cannot run ${path}: ${reason}; check --nu, or leave it out`);
  }
}
