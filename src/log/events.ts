import type { NuRecord } from '../value/value.js';

export const LEVELS = ['debug', 'info', 'warn', 'error', 'off'] as const;
export type Level = (typeof LEVELS)[number];

export interface Started {
  message: 'started';
  address: string;
  startup_ms: number;
  nu_version: string;
  watch: boolean;
  tls: string | null;
  store: string | null;
  topic: string | null;
  expose: string | null;
  metrics: string | null;
  services: boolean;
  datastar: boolean;
  datastar_rocket: boolean;
  dev: boolean;
}

export interface RequestBegan {
  message: 'request';
  request_id: string;
  method: string;
  path: string;
  trusted_ip: string | null;
  request: NuRecord;
}

export interface ResponseBegan {
  message: 'response';
  request_id: string;
  status: number;
  headers: Record<string, string | string[]>;
  latency_ms: number;
}

export interface Completed {
  message: 'complete';
  request_id: string;
  bytes: number;
  duration_ms: number;
}

/** The field names are those of the `jsonl` format, and so are public. */
export type LogEvent =
  | Started
  | RequestBegan
  | ResponseBegan
  | Completed
  | { message: 'print'; content: string; request_id?: string | undefined; stream?: 'stderr' }
  | { message: 'error'; error: string; request_id?: string | undefined }
  | { message: 'warning'; warning: string; request_id?: string | undefined }
  | { message: 'changed'; path: string }
  | { message: 'certificate'; domains: string[]; expires: string }
  | { message: 'stopping'; inflight: number }
  | { message: 'lagged'; dropped: number }
  | { message: 'reloaded'; files: string[] }
  | { message: 'stopped' | 'stop_timed_out' };

/** Whether a log at `level` takes an event. */
export function passes(event: LogEvent, level: Level): boolean {
  return event.message === 'started' || LEVELS.indexOf(levelOf(event)) >= LEVELS.indexOf(level);
}

function levelOf(event: LogEvent): Level {
  switch (event.message) {
    case 'changed':
      return 'debug';
    case 'print':
      return event.stream ? 'warn' : 'info';
    case 'warning':
    case 'lagged':
    case 'stop_timed_out':
      return 'warn';
    case 'error':
      return 'error';
    default:
      return 'info';
  }
}
