import { deferred, type Deferred } from '../../base/async.js';
import { whole } from '../../value/pipeline.js';
import type { NuRecord, Value } from '../../value/value.js';
import type { OrderKinds } from '../lanes/contract.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import { killTrees } from './process-tree.js';

interface Order {
  words: Value[];
  result: Deferred<Value>;
}

/** Work for the engine's main thread, which asks for more each time it has done the last. */
export class Orders {
  #call: PluginCall | undefined;
  #queued: Order[] = [];
  #sent: Order[] = [];
  #nextKill: { jobs: bigint[]; done: Promise<void> } | undefined;
  #closed: Error | undefined;

  give<Kind extends keyof OrderKinds>(kind: Kind, ...args: OrderKinds[Kind]['args']) {
    const result = deferred<Value>();
    if (this.#closed) result.reject(this.#closed);
    else if (this.#queued.push({ words: [kind, ...args], result }) === 1) {
      queueMicrotask(() => this.#send());
    }
    return result.promise as Promise<OrderKinds[Kind]['result']>;
  }

  /** Kills jobs with all that they started. Each order lists every job, so kills go together. */
  kill(jobs: bigint[]): Promise<void> {
    this.#nextKill ??= { jobs: [], done: this.#killGathered() };
    this.#nextKill.jobs.push(...jobs);
    return this.#nextKill.done;
  }

  onResults(call: PluginCall, results: NuRecord[]): void {
    this.#sent.splice(0).forEach(({ result }, index) => {
      const outcome = results[index]!;
      if (outcome.has('error')) result.reject(new Error(outcome.get('error') as string));
      else result.resolve(outcome.get('value')!);
    });
    this.#call = call;
    this.#send();
  }

  close(reason: Error): void {
    this.#closed = reason;
    for (const { result } of [...this.#sent.splice(0), ...this.#queued.splice(0)]) {
      result.reject(reason);
    }
  }

  async #killGathered(): Promise<void> {
    await new Promise(setImmediate);
    const { jobs } = this.#nextKill!;
    this.#nextKill = undefined;
    const processes = await this.give('list-processes', jobs);
    // First, since once a process is gone, nothing tells which ones it had started.
    if (processes.length > 0) killTrees(processes.map(Number));
    await this.give('kill', jobs);
  }

  #send(): void {
    if (!this.#call || this.#queued.length === 0) return;
    this.#sent = this.#queued.splice(0);
    this.#call.answer(whole(this.#sent.map(({ words }) => words)));
    this.#call = undefined;
  }
}
