const MAX_WAITING = 256;
const MAX_WAIT_MS = 1000;

export interface QueuedRequest {
  admit(): void;
  turnAway(): void;
}

/** Bounds how many handlers run at once. A few more may wait a moment for a place. */
export class Admission {
  #free: number;
  readonly #waiting = new Map<QueuedRequest, NodeJS.Timeout>();

  constructor(private readonly places: number) {
    this.#free = places;
  }

  get running(): number {
    return this.places - this.#free;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  apply(request: QueuedRequest): void {
    if (this.#free > 0) {
      this.#free--;
      return request.admit();
    }
    if (this.#waiting.size >= MAX_WAITING) return request.turnAway();
    const giveUp = () => this.#waiting.delete(request) && request.turnAway();
    this.#waiting.set(request, setTimeout(giveUp, MAX_WAIT_MS));
  }

  /** An admitted handler is done. */
  release(): void {
    if (this.#waiting.size === 0) return void this.#free++;
    const [request, timer] = this.#waiting.entries().next().value!;
    this.#waiting.delete(request);
    clearTimeout(timer);
    queueMicrotask(() => request.admit());
  }
}
