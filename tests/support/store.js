import { clientFor } from './client.js';
import { serve, until } from './command.js';

export const framesIn = ({ text }) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** A server on a store, with `api` as a client of the store's API. */
export async function serveStore(
  location,
  { script = '{|req| null}', args = [], ...options } = {},
) {
  const server = await serve(script, {
    args: ['--store', location, '--expose', '127.0.0.1:0', ...args],
    ...options,
  });
  const api = clientFor(`http://${server.started.expose}`);
  const frames = async (query = '') => framesIn(await api.get(`/?${query}`));
  return Object.assign(server, {
    api,
    frames,
    append: (topic, body = '', meta = undefined) =>
      api.json(`/append/${topic}`, {
        body,
        headers: meta && { 'xs-meta': Buffer.from(JSON.stringify(meta)).toString('base64') },
      }),
    /** Waits for the `count`th frame of a topic. */
    frame: (topic, count = 1) => until(async () => (await frames(`topic=${topic}`))[count - 1]),
    /** The ids of the frames that caused those of a topic. */
    causes: async (topic) => (await frames(`topic=${topic}`)).map(({ meta }) => meta.frame_id),
    payload: ({ hash }) => api.text(`/cas/${hash}`),
  });
}
