import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

type Edge = [pid: number, parent: number];

function edgesFromProc(): Edge[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid): Edge[] => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
        // The command's name, in parentheses, may hold anything. The parent is second after it.
        return [[Number(pid), Number(stat.slice(stat.lastIndexOf(')')).split(' ')[2])]];
      } catch {
        return []; // It ended while we were listing.
      }
    });
}

function edgesFromPs(): Edge[] {
  const lines = execFileSync('ps', ['-axo', 'pid=,ppid='], { encoding: 'utf8' }).trim().split('\n');
  return lines.map((line) => line.trim().split(/\s+/).map(Number) as Edge);
}

/** Kills a process or, by a negative id, a group. That it has ended already is no error. */
export function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // Gone, or no longer ours to kill.
  }
}

/** Kills processes and all that they started, which Nushell's `job kill` would leave running. */
export function killTrees(roots: number[]): void {
  const edges = existsSync('/proc/self/stat') ? edgesFromProc() : edgesFromPs();
  const doomed = new Set(roots);
  for (const pid of doomed) {
    for (const [child, parent] of edges) if (parent === pid) doomed.add(child);
  }
  doomed.forEach((pid) => kill(pid));
}
