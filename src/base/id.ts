import { randomFillSync } from 'node:crypto';
import { Scru128Generator } from 'scru128';

// A logged request takes four ids, and the library's own source fetches only eight numbers at once.
const randomNumbers = new Uint32Array(1024);
let left = 0;

const generator = new Scru128Generator({
  nextUint32() {
    if (left === 0) left = randomFillSync(randomNumbers).length;
    return randomNumbers[--left]!;
  },
});

/** A SCRU128 id: unique, and sorted by time. */
export function newId(): string {
  return generator.generate().toString();
}
