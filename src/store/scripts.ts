import type { Frame } from './frame.js';
import { textOf, type Store } from './store.js';

const MODULE_PREFIX = 'xs.module.';

/** The script in a frame, with the store's modules as they stood when it was appended. */
export async function scriptIn(store: Store, frame: Frame) {
  const [text, modules] = await Promise.all([textOf(store, frame), modulesBefore(store, frame.id)]);
  return { text, name: `<${frame.topic}>`, modules };
}

/** Each module's source by its path for `use`. With no id, all that there are. */
export async function modulesBefore(store: Store, id?: string): Promise<Map<string, string>> {
  const newest = new Map<string, Frame>();
  for await (const frame of await store.read({ patterns: [`${MODULE_PREFIX}*`] })) {
    if (id !== undefined && frame.id >= id) break;
    newest.set(frame.topic.slice(MODULE_PREFIX.length).replaceAll('.', '/'), frame);
  }
  const modules = new Map<string, string>();
  for (const [path, frame] of newest) modules.set(path, await textOf(store, frame));
  return modules;
}
