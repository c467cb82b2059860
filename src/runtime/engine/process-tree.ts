import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

/** A process, and those it descends from: its parent, and the leaders of its group and session. */
type Lineage = [pid: number, ...elders: number[]];

/** The state, the parent, the group and the session. The name before them may hold anything. */
function procFieldsOf(folder: string): string[] {
  try {
    const stat = readFileSync(`${folder}/stat`, 'latin1');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ', 4);
  } catch {
    return []; // It has ended.
  }
}

/** Whether the thread with this folder in /proc is on a core, or waits only for one. */
export function isRunnable(folder: string): boolean {
  return procFieldsOf(folder)[0] === 'R';
}

function listProcesses(): Lineage[] {
  if (existsSync('/proc/self/stat')) {
    const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
    return pids.map((pid) => [Number(pid), ...procFieldsOf(`/proc/${pid}`).slice(1).map(Number)]);
  }
  const table = execFileSync('ps', ['-axo', 'pid=,ppid=,pgid='], { encoding: 'utf8' });
  return table
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number) as Lineage);
}

/** Kills processes and all that they started, which Nushell's `job kill` would leave running. */
export function killTrees(roots: number[]): void {
  const processes = listProcesses();
  const doomed = new Set(roots);
  for (const elder of doomed) {
    for (const [pid, ...elders] of processes) if (elders.includes(elder)) doomed.add(pid);
  }
  for (const [pid] of processes) {
    try {
      if (doomed.has(pid)) process.kill(pid, 'SIGKILL');
    } catch {
      // Gone, or no longer ours to kill.
    }
  }
}
