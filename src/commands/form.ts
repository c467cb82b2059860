import { chunksOf, collectBytes } from '../value/pipeline.js';
import { record, type NuRecord, type Value } from '../value/value.js';
import { defineCommand } from './define.js';

export const form = defineCommand({
  name: '.form',
  description:
    "Parses a form's body. `from form` in `http-nu/http` calls it with the request's type.",
  input: 'any',
  output: 'record',
  parameters: {
    type: { type: 'string', help: 'The content type, URL-encoded or multipart.' },
  },
  examples: [
    {
      description: 'A repeated name gives a list',
      code: '"tag=a&tag=b" | .form application/x-www-form-urlencoded',
      result: record({ tag: ['a', 'b'] }),
    },
  ],
  async run({ args, input }) {
    const body = await collectBytes(chunksOf(input));
    const fields: NuRecord = new Map();
    for (const [name, entry] of await entriesOf(body, args.type)) {
      const value = typeof entry === 'string' ? entry : await fileFrom(entry);
      const earlier = fields.get(name);
      if (Array.isArray(earlier)) earlier.push(value);
      else fields.set(name, earlier === undefined ? value : [earlier, value]);
    }
    return fields;
  },
});

async function entriesOf(body: Buffer, type: string): Promise<Iterable<[string, string | File]>> {
  if (body.length === 0) return [];
  if (/^application\/x-www-form-urlencoded\b/i.test(type))
    return new URLSearchParams(`&${body.toString()}`);
  if (!/^multipart\/form-data\b/i.test(type))
    throw new Error(`a body of the type ${type} is no form`);
  try {
    return await new Response(body, { headers: { 'content-type': type } }).formData();
  } catch {
    throw new Error('the multipart body is malformed or cut short');
  }
}

async function fileFrom(file: File): Promise<Value> {
  const data = new Uint8Array(await file.arrayBuffer());
  return record({
    filename: file.name,
    content_type: file.type || 'application/octet-stream',
    data,
  });
}
