// FastCGI's framing: https://fastcgi-archives.github.io/FastCGI_Specification.html

export const BEGIN_REQUEST = 1;
export const END_REQUEST = 3;
const PARAMS = 4;
export const STDIN = 5;
export const STDOUT = 6;
export const STDERR = 7;

const HEADER_BYTES = 8;
const MAX_CONTENT_BYTES = 0xffff;
/** The role of a responder, on a connection that serves this one request. */
export const AS_RESPONDER = Buffer.from([0, 1, 0, 0, 0, 0, 0, 0]);

/** Content as records. Empty content gives the empty record that ends a stream. */
export function encodeRecords(type: number, content: Uint8Array = new Uint8Array()): Buffer {
  const parts: Uint8Array[] = [];
  let at = 0;
  do {
    const piece = content.subarray(at, (at += MAX_CONTENT_BYTES));
    parts.push(Buffer.from([1, type, 0, 1, piece.length >> 8, piece.length & 0xff, 0, 0]), piece);
  } while (at < content.length);
  return Buffer.concat(parts);
}

/**
 * Each character stands for one byte. Each pair has a record of its own, since PHP-FPM cannot read
 * one that spans two.
 */
export function encodeParams(params: Record<string, string>): Buffer {
  const lengthOf = ({ length }: Buffer) =>
    Buffer.from(
      length < 128 ? [length] : [0x80 | (length >>> 24), length >> 16, length >> 8, length],
    );
  const pairs = Object.entries(params).map((pair) => {
    const texts = pair.map((text) => Buffer.from(text, 'latin1'));
    return encodeRecords(PARAMS, Buffer.concat([...texts.map(lengthOf), ...texts]));
  });
  return Buffer.concat([...pairs, encodeRecords(PARAMS)]);
}

export async function* decodeRecords(chunks: AsyncIterable<Buffer> | Iterable<Buffer>) {
  let bytes: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    bytes = bytes.length === 0 ? chunk : Buffer.concat([bytes, chunk]);
    while (bytes.length >= HEADER_BYTES) {
      if (bytes[0] !== 1) throw new Error('its answer is not FastCGI');
      const contentEnd = HEADER_BYTES + bytes.readUInt16BE(4);
      const end = contentEnd + bytes[6]!;
      if (bytes.length < end) break;
      yield { type: bytes[1]!, content: bytes.subarray(HEADER_BYTES, contentEnd) };
      bytes = bytes.subarray(end);
    }
  }
}
