import { onAbort } from './async.js';
import { asError } from './errors.js';

/** Settles as `promise` does, or fails with the signal's reason if that aborts first. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const unlisten = onAbort(signal, () => reject(asError(signal.reason)));
    void promise.then(resolve, reject).finally(unlisten);
  });
}
