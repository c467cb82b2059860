// What a client says of its content, and the text that follows from that.

import { TextDecoder } from 'node:util';
import { Abort } from '../abort.js';

/** A header such as `Content-Type` or `Content-Disposition`. Only its parameters' values keep their case. */
export interface Parameterized {
  value: string;
  parameters: Map<string, string>;
}

/** A quoted string with escapes; one without, as browsers write a final backslash; or a bare word. */
const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"(?=\s*(?:;|$))|"([^"]*)"|([^;]*))/gs;

export function parseHeader(header = ''): Parameterized {
  const parameters = new Map<string, string>();
  for (const [, name, escaped, quoted, bare] of header.matchAll(PARAMETER)) {
    // Any other backslash is meant as it is, as in a Windows path.
    const value = escaped?.replace(/\\(["\\])/g, '$1') ?? quoted ?? bare!.trim();
    parameters.set(name!.toLowerCase(), value);
  }
  return { value: header.split(';', 1)[0]!.trim().toLowerCase(), parameters };
}

/** Decodes text exactly, or refuses it. `what` names it for the client. */
export function decodeText(bytes: Uint8Array, charset = 'utf-8', what = 'The body'): string {
  const isBigEndian = /^utf-16$/i.test(charset) && bytes[0] === 0xfe && bytes[1] === 0xff;
  const decoder = decoderFor(isBigEndian ? 'utf-16be' : charset);
  try {
    if (decoder.encoding === 'utf-8') return decoder.decode(bytes);
    // Unless it streams, Node 20 takes windows-1252 for ISO 8859-1, and loses the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new Abort(400, `${what} is not valid ${charset.toUpperCase()}`);
  }
}

function decoderFor(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true, ignoreBOM: true });
  } catch {
    throw new Abort(415, `The charset ${JSON.stringify(charset)} is not supported`);
  }
}

/** The bytes of percent-encoded text, in which each character stands for one byte. */
export function percentDecode(text: string): Buffer {
  const toByte = (_: string, hex: string) => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(text.replace(/%([0-9a-f]{2})/gi, toByte), 'latin1');
}
