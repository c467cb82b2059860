// A scratch PostgreSQL cluster for the tests of one file.

import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { findProgram, freePort } from './peers.js';

const DEBIAN = '/usr/lib/postgresql';
const INITDB = findProgram(
  ['initdb'],
  existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [],
);

export const hasPostgres = INITDB !== undefined;

export function useCluster() {
  let folder, port;
  let databases = 0;
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const call = (program, ...args) =>
    execFileSync(join(dirname(INITDB), program), ['-D', 'data', ...args], {
      cwd: folder,
      stdio: 'ignore',
      ...user,
    });
  const start = () =>
    call('pg_ctl', 'start', '-w', '-l', 'log', '-o', `-p ${port} -k ${folder} -h 127.0.0.1`);
  const stop = () => call('pg_ctl', 'stop', '-w', '-m', 'immediate');
  const urlOf = (database) => `postgres://test:hunter2@127.0.0.1:${port}/${database}`;

  async function query(url, sql) {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }

  beforeAll(async () => {
    if (!hasPostgres) return;
    [folder, port] = [mkdtempSync(join(tmpdir(), 'postgres-')), await freePort()];
    chmodSync(folder, 0o777);
    call('initdb', '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-sync');
    start();
  });
  afterAll(() => {
    if (!folder) return;
    stop();
    rmSync(folder, { recursive: true });
  });

  return {
    start,
    stop,
    query,
    async newDatabase() {
      const name = `store${++databases}`;
      await query(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
