import { existsSync } from 'node:fs';
import { readSavedText } from '../../base/text.js';
import { IpRanges } from '../request/ip-ranges.js';

/** Reads `--deny` values: each a range, or a file of them. */
export function readDenyList(entries: string[]): IpRanges {
  const ranges = new IpRanges();
  for (const entry of entries) {
    const looksLikeRange = /^[\d.]+(\/\d*)?$|:/.test(entry) && !existsSync(entry);
    if (looksLikeRange) ranges.add(entry, '--deny');
    else addFile(ranges, entry);
  }
  return ranges;
}

function addFile(ranges: IpRanges, path: string): void {
  for (const [index, line] of readSavedText(path, 'deny list').split('\n').entries()) {
    // Published block lists start their comments with either sign.
    const range = line.replace(/[#;].*/, '').trim();
    if (range) ranges.add(range, `${path}:${index + 1}`);
  }
}
