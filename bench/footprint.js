// What a server and its engines take of the machine. Linux only.

import { readdirSync, readFileSync } from 'node:fs';

function statusOf(pid) {
  try {
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    const number = (name) => Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(status)?.[1] ?? 0);
    return {
      pid,
      isNu: status.startsWith('Name:\tnu\n'),
      megabytes: number('VmRSS') / 1000,
      threads: number('Threads'),
      files: readdirSync(`/proc/${pid}/fd`).length,
    };
  } catch {
    return { pid, megabytes: 0, threads: 0, files: 0 }; // It has just ended.
  }
}

export function enginesOf({ pid }) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
    .split(' ')
    .filter(Boolean);
  return children
    .map(Number)
    .map(statusOf)
    .filter(({ isNu }) => isNu);
}

export function footprintOf(child) {
  const all = [statusOf(child.pid), ...enginesOf(child)];
  const sum = (field) => Math.round(all.reduce((total, status) => total + status[field], 0));
  return {
    processes: all.length,
    megabytes: sum('megabytes'),
    threads: sum('threads'),
    files: sum('files'),
  };
}

/** How far memory rises, in megabytes, while `work` runs. */
export async function riseDuring(child, work) {
  const before = footprintOf(child).megabytes;
  let peak = before;
  const sampler = setInterval(() => (peak = Math.max(peak, footprintOf(child).megabytes)), 50);
  await work().finally(() => clearInterval(sampler));
  return peak - before;
}

/** /proc counts time in ticks of this many microseconds. */
const TICK = 10_000;

function cpuOf({ pid }) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  const [user, system] = fields.slice(11, 13).map(Number);
  return (user + system) * TICK;
}

/** The microseconds of CPU that a server, and its engines together, have used so far. */
export function cpuUsedBy(child) {
  const engines = enginesOf(child).reduce((total, engine) => total + cpuOf(engine), 0);
  return { server: cpuOf(child), engines };
}
