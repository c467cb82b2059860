import type { Value } from '../../value/value.js';
import type { Fifo } from './fifo.js';
import { MessageSplitter } from '../plugin/protocol/message-splitter.js';
import { readBareValue } from '../plugin/protocol/value-codec.js';

/**
 * Messages from Nushell that want no answer. They have a pipe of their own, so it must be read
 * before anything that their task has sent since by another way is acted on.
 */
export class Notes {
  /** Looking costs a system call, which a script that never leaves notes is spared. */
  areUsed = true;

  constructor(
    private readonly fifo: Fifo,
    onNote: (note: Value[]) => void,
  ) {
    const splitter = new MessageSplitter((message) => onNote(readBareValue(message) as Value[]));
    fifo.onBytes = (bytes) => splitter.push(bytes);
  }

  get path(): string {
    return this.fifo.path;
  }

  readonly catchUp = (): void => {
    if (this.areUsed) this.fifo.drain();
  };
}
