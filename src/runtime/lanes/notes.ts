import { MessageSplitter } from '../plugin/protocol/message-splitter.js';
import { readBareValue } from '../plugin/protocol/value-codec.js';
import type { Note } from './contract.js';
import type { Fifo } from './fifo.js';

/** Hears the notes in a pipe. Gives the way to take in, at once, all that have been left so far. */
export function listenForNotes(fifo: Fifo, onNote: (note: Note) => void): () => void {
  const splitter = new MessageSplitter((message) => {
    if (!message.nil()) onNote(readBareValue(message) as Note);
  });
  fifo.onBytes = (bytes) => splitter.push(bytes);
  return () => {
    // To read an empty pipe throws, which costs five times as much as putting a nil in it first.
    fifo.write(NIL);
    fifo.drain();
  };
}

const NIL = Buffer.of(0xc0);
