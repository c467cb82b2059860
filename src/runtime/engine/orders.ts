import { whole } from '../../value/pipeline.js';
import { record } from '../../value/value.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';

interface Order {
  spawn: number;
  kill: bigint[];
  endOwnJobs: boolean;
  exportStor: string | null;
  /** Run once the engine has carried the order out. */
  afterwards: (() => void)[];
}

/** Work for the engine's main thread, which asks for more each time it has done the last. */
export class Orders {
  #waiting: PluginCall | undefined;
  #next: Order | undefined;
  #underWay: Order | undefined;

  spawn(count: number): void {
    this.#add().spawn += count;
  }

  kill(job: bigint, afterwards: () => void): void {
    const order = this.#add();
    order.kill.push(job);
    order.afterwards.push(afterwards);
  }

  /** Kills the jobs that the script's top level spawned. */
  endOwnJobs(afterwards: () => void): void {
    const order = this.#add();
    order.endOwnJobs = true;
    order.afterwards.push(afterwards);
  }

  exportStor(file: string): void {
    this.#add().exportStor = file;
  }

  onAsked(call: PluginCall): void {
    this.#underWay?.afterwards.forEach((run) => run());
    this.#underWay = undefined;
    this.#waiting = call;
    this.#send();
  }

  #add(): Order {
    if (!this.#next) queueMicrotask(() => this.#send());
    return (this.#next ??= {
      spawn: 0,
      kill: [],
      endOwnJobs: false,
      exportStor: null,
      afterwards: [],
    });
  }

  #send(): void {
    const [call, order] = [this.#waiting, this.#next];
    if (!call || !order) return;
    this.#waiting = this.#next = undefined;
    this.#underWay = order;
    const { spawn, kill, endOwnJobs, exportStor } = order;
    call.answer(
      whole(
        record({ spawn: BigInt(spawn), kill, end_own_jobs: endOwnJobs, export_stor: exportStor }),
      ),
    );
  }
}
