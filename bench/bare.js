// The yardstick: Node's own HTTP server, doing the least that it can.

import { createReadStream } from 'node:fs';
import { createServer } from 'node:http';

createServer((request, response) => {
  if (request.url === '/large') createReadStream('large.bin').pipe(response);
  else response.end('Hello world');
}).listen(Number(process.argv[2]), '127.0.0.1');
