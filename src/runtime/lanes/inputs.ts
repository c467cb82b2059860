import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { textOrBytes } from '../../base/text.js';
import type { BatchedTask } from './contract.js';
import type { Task } from './task.js';

/**
 * Gets each task's input to its lane. A stream through the plugin protocol always works, but costs
 * as much as six quick requests. So bytes that are all at hand go as a file, which Nushell opens as
 * a stream just the same, or as a value if the closure cannot tell the difference.
 */
export class Inputs {
  readonly #files = new Map<Task, string>();

  constructor(
    private readonly folder: string,
    private readonly asValues: boolean,
  ) {}

  prepare(task: Task): BatchedTask['input'] {
    const { input } = task.owner;
    if (!input) return ['none'];
    const bytes = input.arrived();
    if (!bytes) return ['stream'];
    if (this.asValues) return ['value', textOrBytes(bytes)];
    if (bytes.length === 0) return ['file', '/dev/null'];

    const path = join(this.folder, `input${task.id}`);
    this.#files.set(task, path);
    try {
      writeFileSync(path, bytes);
      return ['file', path];
    } catch {
      return ['stream']; // A full disk must not fail a request.
    }
  }

  release(task: Task): void {
    const path = this.#files.get(task);
    if (path === undefined) return;
    this.#files.delete(task);
    rmSync(path, { force: true });
  }
}
