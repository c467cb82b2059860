import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

/** A response whose `bytes` and `text` grow as they arrive. `done` tells whether it ended whole. */
function growing(body, status, headers, isWhole, close) {
  const chunks = [];
  body.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  return {
    status,
    headers,
    body,
    close,
    done: new Promise((resolve) => body.on('close', () => resolve(isWhole()))),
    get bytes() {
      return Buffer.concat(chunks);
    },
    get text() {
      return this.bytes.toString();
    },
    get json() {
      return /json/.test(headers['content-type']) ? JSON.parse(this.text) : undefined;
    },
  };
}

function openHttp1(
  url,
  path,
  { body, write, method = body === undefined && !write ? 'GET' : 'POST', ...options },
) {
  const { hostname, port, protocol } = URL.parse(url) ?? {};
  const target = port ? { host: hostname.replace(/[[\]]/g, ''), port } : { socketPath: url };
  return new Promise((resolve, reject) => {
    const request = (protocol === 'https:' ? https : http).request({
      ...target,
      path,
      method,
      agent: false,
      rejectUnauthorized: false,
      ...options,
    });
    request.on('error', reject).on('response', (response) => {
      resolve(
        growing(
          response,
          response.statusCode,
          response.headers,
          () => response.complete,
          () => request.destroy(),
        ),
      );
    });
    if (write) write(request);
    else request.end(body);
  });
}

function openHttp2(
  url,
  path,
  { body, write, method = body === undefined && !write ? 'GET' : 'POST', headers },
) {
  return new Promise((resolve, reject) => {
    const session = http2
      .connect(url, {
        rejectUnauthorized: false,
        maxSendHeaderBlockLength: 1e6,
        maxSessionMemory: 1000,
      })
      .on('error', reject);
    const stream = session.request({ ':path': path, ':method': method, ...headers });
    stream.on('error', reject).on('close', () => session.destroy());
    stream.on('response', (fields) => {
      resolve(
        growing(
          stream,
          fields[':status'],
          fields,
          () => stream.rstCode === 0,
          () => session.destroy(),
        ),
      );
    });
    if (write) write(stream);
    else if (stream.writable) stream.end(body);
  });
}

/** `url` may be the path of a Unix socket. */
export function clientFor(url) {
  const open = (path = '/', options = {}) =>
    (options.http2 ? openHttp2 : openHttp1)(url, path, options);
  const get = async (path, options) => {
    const response = await open(path, options);
    if (!(await response.done)) throw new Error('the response was cut short');
    return response;
  };
  return {
    url,
    open,
    get,
    text: async (path, options) => (await get(path, options)).text,
    json: async (path, options) => JSON.parse((await get(path, options)).text),

    /** Sends bytes as they are. `text` grows, and `closed` gives it whole. */
    raw(bytes) {
      const socket = net
        .connect(new URL(url).port, '127.0.0.1')
        .on('error', (error) => (socket.failure = error.code));
      onTestFinished(() => socket.destroy());
      socket.text = '';
      socket.on('data', (chunk) => (socket.text += chunk)).write(bytes);
      socket.ended = new Promise((resolve) => socket.on('close', () => resolve(socket.text)));
      return socket;
    },

    /** An open WebSocket with its `messages`, and `ended` for its close code. */
    async socket(path = '/', { protocols, ...options } = {}) {
      const socket = new WebSocket(url.replace('http', 'ws') + path, protocols, {
        rejectUnauthorized: false,
        ...options,
      });
      onTestFinished(() => socket.terminate());
      socket.messages = [];
      socket.on('message', (data, binary) => socket.messages.push(binary ? data : data.toString()));
      socket.ended = new Promise((resolve) => socket.on('close', resolve));
      await once(
        socket.on('error', () => {}),
        'open',
      );
      return socket;
    },
  };
}

export const PROTOCOLS = [
  ['HTTP/1.1', {}],
  ['HTTP/2', { http2: true }],
];
