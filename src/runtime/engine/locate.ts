import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { reasonOf, UserError } from '../../base/errors.js';

export interface Nushell {
  path: string;
  version: string;
  /** It is later than any that we have tried. */
  isUntried: boolean;
  /** A second `source` of a file reuses the first one's parse, as it does from 0.116 on. */
  parsesFileOnce: boolean;
}

const BUNDLED_VERSION = '0.115.1';
/** Minor versions, since each may change the language and the plugin protocol. */
const OLDEST = 115;
const NEWEST_TRIED = 116;
export const SUPPORTED_VERSIONS = `0.${OLDEST} or 0.${NEWEST_TRIED}`;

/** The bundled Nushell, or the one that the user chose unless it is too old. */
export function locateNushell(chosen?: string): Nushell {
  if (process.platform === 'win32') throw new UserError('Windows is not supported; use WSL');

  const path = chosen?.includes('/') ? resolve(chosen) : (chosen ?? bundledPath());
  const version = chosen === undefined ? BUNDLED_VERSION : versionOf(path);
  const [, major, minor] = (/^(\d+)\.(\d+)\.\d/.exec(version) ?? []).map(Number);
  const isAtLeast = (wanted: number) => major! > 0 || minor! >= wanted;
  if (isAtLeast(OLDEST)) {
    return {
      path,
      version,
      isUntried: isAtLeast(NEWEST_TRIED + 1),
      parsesFileOnce: isAtLeast(116),
    };
  }
  throw new UserError(
    `${chosen} has the unsupported version "${version}"; use Nushell ${SUPPORTED_VERSIONS}, or leave out --nu`,
  );
}

function bundledPath(): string {
  const name = `@nushell/${process.platform}-${process.arch}`;
  try {
    return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), 'bin/nu');
  } catch {
    throw new UserError(
      `${name} is not installed; reinstall with optional dependencies, or pass --nu with Nushell ${SUPPORTED_VERSIONS}`,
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
