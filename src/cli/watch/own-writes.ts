/** An author may well save a file during a few loads in a row, but hardly during this many. */
const LOADS_TO_DISOWN = 5;
/** Stands for all files that come or go, since a script may give them new names each time. */
const ANY_ENTRY = '';

export interface Write {
  path: string;
  /** The file has come or gone. */
  isEntry: boolean;
  /** The script imports it. */
  isModule: boolean;
}

/**
 * Tells what the script writes while it loads from what its author saves meanwhile. The system
 * doesn't say who wrote a file, but only the script writes during every load. So a file is the
 * script's if it changed during the load before as well, and in doubt the script loads once more.
 */
export class OwnWrites {
  /** How many loads in a row, before the present one, each file has changed during. */
  readonly #streaks = new Map<string, number>();
  /** What has changed during the present load, and whether that was the script's doing. */
  #present = new Map<string, boolean>();
  /** Files that changed between loads, which is an author's way. */
  #edited = new Set<string>();
  #editedSince = new Set<string>();
  #loads = 0;
  #ranToEnd = false;

  /** `onDisown` hears of a file that looked like the author's, and is now taken for the script's. */
  constructor(private readonly onDisown: (path: string) => void) {}

  loadBegins(): void {
    const present = this.#present;
    // A load that was cut short may not have come to its writes.
    for (const path of this.#ranToEnd ? this.#streaks.keys() : []) {
      if (!present.has(path)) this.#streaks.delete(path);
    }
    for (const path of present.keys()) this.#streaks.set(path, this.#streakOf(path) + 1);
    const stillEdited = [...this.#edited].filter((path) => present.has(path));
    this.#edited = new Set([...stillEdited, ...this.#editedSince]);
    this.#editedSince = new Set();
    this.#present = new Map();
    this.#ranToEnd = false;
    this.#loads++;
  }

  loadSucceeded(): void {
    this.#ranToEnd = true;
  }

  changedBetweenLoads(path: string): void {
    if (!this.#present.get(path)) this.#editedSince.add(path);
  }

  /** Takes note of a change during a load, and says whether the script made it. */
  claims({ path, isEntry, isModule }: Write): boolean {
    const streak = this.#streakOf(path);
    let isOwn: boolean;
    if (isModule || this.#edited.has(path)) {
      isOwn = streak >= LOADS_TO_DISOWN;
      if (streak === LOADS_TO_DISOWN && !this.#present.has(path)) this.onDisown(path);
    } else {
      const isUsualEntry = isEntry && this.#streaks.has(ANY_ENTRY);
      isOwn = this.#loads === 1 || streak > 0 || isUsualEntry || this.#present.get(path) === true;
      if (isEntry) this.#present.set(ANY_ENTRY, true);
    }
    this.#present.set(path, isOwn);
    return isOwn;
  }

  #streakOf(path: string): number {
    return this.#streaks.get(path) ?? 0;
  }
}
