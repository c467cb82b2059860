const MAX_WAITING = 256;
const MAX_WAIT_MS = 1000;

export interface Applicant {
  admit(): void;
  turnAway(): void;
}

/** Bounds how many handlers run at once. A few more may wait a moment for a place. */
export class Admission {
  #free: number;
  readonly #waiting = new Map<Applicant, NodeJS.Timeout>();

  constructor(places: number) {
    this.#free = places;
  }

  apply(applicant: Applicant): void {
    if (this.#free > 0) {
      this.#free--;
      return applicant.admit();
    }
    if (this.#waiting.size >= MAX_WAITING) return applicant.turnAway();
    const giveUp = () => this.#waiting.delete(applicant) && applicant.turnAway();
    this.#waiting.set(applicant, setTimeout(giveUp, MAX_WAIT_MS));
  }

  /** An admitted handler is done. */
  release(): void {
    if (this.#waiting.size === 0) return void this.#free++;
    const [applicant, timer] = this.#waiting.entries().next().value!;
    this.#waiting.delete(applicant);
    clearTimeout(timer);
    queueMicrotask(() => applicant.admit());
  }
}
