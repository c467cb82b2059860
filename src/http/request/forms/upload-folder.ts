import { randomUUID } from 'node:crypto';
import { mkdir, open, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore, reasonOf } from '../../../base/errors.js';
import { Abort } from '../../abort.js';

const MAX_FILES = 10_000;

/** Writes the files of one form, one after another, under names that nobody can guess. */
export class UploadFolder {
  readonly #paths: string[] = [];
  #file: FileHandle | undefined;

  constructor(private readonly folder: string) {}

  /** Ends the present file and begins the next. Gives its path. */
  async create(): Promise<string> {
    await this.close();
    if (this.#paths.length >= MAX_FILES)
      throw new Abort(413, `The form has over ${MAX_FILES} files`);
    const path = join(this.folder, randomUUID());
    try {
      if (this.#paths.length === 0) await mkdir(this.folder, { recursive: true });
      this.#file = await open(path, 'ax');
    } catch (error) {
      throw new Error(`cannot save an upload in ${this.folder}: ${reasonOf(error)}`, {
        cause: error,
      });
    }
    this.#paths.push(path);
    return path;
  }

  async write(bytes: Uint8Array): Promise<void> {
    await this.#file!.appendFile(bytes);
  }

  async close(): Promise<void> {
    await this.#file?.close();
    this.#file = undefined;
  }

  async removeAll(): Promise<void> {
    await this.close().catch(ignore);
    await Promise.all(this.#paths.map((path) => rm(path, { force: true })));
  }
}
