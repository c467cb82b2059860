import { Scru128Id } from 'scru128';
import { newId } from '../../base/id.js';
import { checkedId } from '../../store/frame.js';
import { readConfig } from '../../value/config.js';
import { toText } from '../../value/json.js';
import { collect } from '../../value/pipeline.js';
import { date, isRecord, record, typeOf } from '../../value/value.js';
import { defineCommand } from '../define.js';

export const id = defineCommand({
  name: '.id',
  description: 'Makes a SCRU128 id. It needs no store.',
  input: 'any',
  output: 'string',
  examples: [{ description: 'Ids sort by time', code: '(.id) < (.id)', result: true }],
  run: () => newId(),
});

export const idUnpack = defineCommand({
  name: '.id unpack',
  description: 'Splits an id into `{ts_ms, when, counter_hi, counter_lo, node}`.',
  details: 'The record also has `timestamp`, the older name of `when`.',
  input: 'any',
  output: 'record',
  parameters: {
    id: { type: 'string', count: 'optional', help: 'The id, in place of the input.' },
  },
  examples: [
    {
      description: 'Tell when an id was made',
      code: '"03d4q1qhbiv09ovtuhokw5yxv" | .id unpack | get when | format date %Y',
      result: '2025',
    },
  ],
  async run({ args, input }) {
    const id = Scru128Id.fromString(checkedId(args.id ?? toText(await collect(input))));
    return record({
      ts_ms: BigInt(id.timestamp),
      when: date(id.timestamp),
      counter_hi: BigInt(id.counterHi),
      counter_lo: BigInt(id.counterLo),
      node: id.entropy.toString(16).padStart(8, '0'),
      timestamp: date(id.timestamp),
    });
  },
});

export const idPack = defineCommand({
  name: '.id pack',
  description: 'Joins what `.id unpack` gives into an id.',
  details: 'The time is `ts_ms`, or else `when`. Other fields that are missing count as zero.',
  input: 'any',
  output: 'string',
  parameters: {
    fields: { type: 'record', count: 'optional', help: 'The fields, in place of the input.' },
  },
  examples: [
    {
      description: 'Make the first id of a moment, for `.cat --from`',
      code: '{when: 1970-01-01} | .id pack',
      result: '0'.repeat(25),
    },
  ],
  async run({ args, input }) {
    const given = args.fields ?? (await collect(input));
    if (!isRecord(given)) throw new TypeError(`the input must be a record, not ${typeOf(given)}`);
    const shape = {
      ts_ms: 'int',
      when: 'any',
      timestamp: 'any',
      counter_hi: 'int',
      counter_lo: 'int',
      node: 'any',
    } as const;
    const fields = readConfig(given, shape, { lenient: true });
    const time = Number(
      fields.ts_ms ?? Date.parse(toText(fields.when ?? fields.timestamp ?? null)),
    );
    if (Number.isNaN(time)) throw new Error('the record needs `ts_ms`, or a date as `when`');
    const node = Number(typeof fields.node === 'string' ? `0x${fields.node}` : (fields.node ?? 0));
    return Scru128Id.fromFields(
      time,
      Number(fields.counter_hi ?? 0),
      Number(fields.counter_lo ?? 0),
      node,
    ).toString();
  },
});
