import { spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { ignore, reasonOf, UserError } from '../../base/errors.js';
import { EMBEDDED } from '../../base/package.js';
import { FifoPool, type Fifo } from '../lanes/fifo.js';
import type { Nushell } from './locate.js';
import { killTrees } from './process-tree.js';
import { quote } from './script.js';

export type OutputName = 'stdout' | 'stderr';

export interface Launch {
  nushell: Nushell;
  /** The code that they run must start with `restoreEnvironment`. */
  args: string[];
  inheritStdin: boolean;
  onSocket: (path: string) => void;
  onOutput: (name: OutputName, text: string) => void;
  onExit: (how: string) => void;
}

/** Only the pages in use cost memory, and deep input overflows Rust's default of 2 MB. */
const THREAD_STACK_BYTES = 64 * 1024 * 1024;
/** A Unix socket's whole path must fit in about 100 bytes. */
const MAX_TEMP_PATH = 50;

const OWN_VARIABLES = [
  'XDG_RUNTIME_DIR',
  'RUST_MIN_STACK',
  'HTTP_NU_PROTOCOL',
  'HTTP_NU_ENGINE_FOLDER',
] as const;

/** Gives the script the user's own values of the variables that we set for Nushell itself. */
export function restoreEnvironment(): string[] {
  return OWN_VARIABLES.map((name) => {
    const value = process.env[name];
    return value === undefined ? `hide-env ${name}` : `$env.${name} = ${quote(value)}`;
  });
}

const living = new Set<NuProcess>();
process.on('exit', () => living.forEach((nu) => nu.destroy()));

/** A `nu` process with its private folder and pipes. Nothing of it outlives `destroy`. */
export class NuProcess {
  readonly folder = makePrivateFolder();
  readonly fifos = new FifoPool(this.folder, 6);
  readonly outputs: Record<OutputName, Fifo> = {
    stdout: this.fifos.takeNow()!,
    stderr: this.fifos.takeNow()!,
  };
  #pid: number | undefined;
  #shim: Readable | undefined;

  constructor() {
    living.add(this);
  }

  launch(launch: Launch): void {
    const names = ['stdout', 'stderr'] as const;
    const fds = names.map((name) => {
      const decoder = new StringDecoder();
      this.outputs[name].onBytes = (bytes) => launch.onOutput(name, decoder.write(bytes));
      return openSync(this.outputs[name].path, 'w');
    });
    const shim = join(EMBEDDED, 'engine', 'nu_plugin_http_nu');
    const own: Record<(typeof OWN_VARIABLES)[number], string> = {
      XDG_RUNTIME_DIR: this.folder,
      RUST_MIN_STACK: `${THREAD_STACK_BYTES}`,
      HTTP_NU_PROTOCOL: launch.nushell.version,
      HTTP_NU_ENGINE_FOLDER: this.folder,
    };
    const child = spawn(launch.nushell.path, ['--plugins', shim, ...launch.args], {
      stdio: [launch.inheritStdin ? 'inherit' : 'ignore', ...fds, 'pipe'],
      // In a session of its own, a terminal's Ctrl-C doesn't reach it.
      detached: true,
      // Ours come first too: an error with no place in the source quotes the first variables.
      env: { ...own, ...process.env, ...own },
    });
    fds.forEach((fd) => closeSync(fd));
    this.#pid = child.pid;
    child.on('error', (error) => launch.onExit(`could not start: ${reasonOf(error)}`));
    child.on('exit', (code, signal) => {
      launch.onExit(signal ? `was killed by ${signal}` : `exited with code ${code}`);
    });

    this.#shim = (child.stdio[3] as Readable).on('error', ignore);
    this.#shim.once('data', (line) => launch.onSocket(String(line).trimEnd()));
  }

  /** Delivers all that the process has written so far. */
  drainOutput(): void {
    this.outputs.stdout.drain();
    this.outputs.stderr.drain();
  }

  destroy(): void {
    if (!living.delete(this)) return;
    if (this.#pid !== undefined) killTrees([this.#pid]);
    this.#shim?.destroy();
    this.drainOutput();
    this.fifos.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Only our own user can enter it, and so reach the plugin socket. */
function makePrivateFolder(): string {
  const parent = tmpdir().length <= MAX_TEMP_PATH ? tmpdir() : '/tmp';
  try {
    return mkdtempSync(join(parent, 'http-nu-'));
  } catch (error) {
    throw new UserError(`cannot write in ${parent}: ${reasonOf(error)}; set TMPDIR`);
  }
}
