import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { reasonOf, UserError } from './errors.js';

/** A `Buffer` over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** What Nushell makes of collected bytes: a string if they are UTF-8, else binary. */
export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  return isUtf8(bytes) ? asBuffer(bytes).toString() : bytes;
}

/** UTF-16 shows in its byte-order mark, or else in the zero half of a first ASCII character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** The text of a file however an editor saved it: no byte-order mark, and LF line ends. */
export function decodeSavedText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const lines = new TextDecoder(encoding).decode(bytes).split('\n');
    const line = lines.findIndex((text) => text.includes('\uFFFD')) + 1;
    throw new UserError(`${name}:${line} is not ${encoding.toUpperCase()} text; save it as UTF-8`);
  }
}

/** Reads a file that the user named. `role` says what it is, for the error. */
export function readUserFile(path: string, role: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`cannot read the ${role} ${path}: ${reasonOf(error)}; check the path`);
  }
}

export function readSavedText(path: string, role: string): string {
  return decodeSavedText(readUserFile(path, role), path);
}

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#x27;',
};

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}
