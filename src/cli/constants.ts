import { withoutPassword } from '../store/location.js';
import type { Options } from './options.js';

/** What scripts see as `$HTTP_NU`. */
export function constantsOf(options: Options) {
  return {
    dev: options.dev ?? false,
    datastar: options.datastar ?? (options.datastarBundle !== undefined && !options.datastarRocket),
    datastar_rocket: options.datastarRocket ?? false,
    watch: options.watch ?? false,
    store: options.store === undefined ? null : withoutPassword(options.store),
    topic: options.topic ?? null,
    expose: options.expose ?? null,
    tls: options.tls ?? null,
    services: options.services ?? false,
  };
}
