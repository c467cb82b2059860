import { constants } from 'node:os';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../log/logger.js';

/** The first signal runs `stop` and then exits, and a second exits at once. */
export function onStopSignal(stop: () => Promise<void>): void {
  let stopping = false;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      if (stopping) process.exit(128 + constants.signals[signal]);
      stopping = true;
      void stop().finally(() => process.exit(0));
    });
  }
}

/** A step that fails leaves its part as it was, and the others go on. */
export function onSignal(signal: NodeJS.Signals, steps: (() => void)[], log: Logger): void {
  process.on(signal, () => {
    for (const step of steps) {
      try {
        step();
      } catch (error) {
        log.error(messageOf(error));
      }
    }
  });
}
