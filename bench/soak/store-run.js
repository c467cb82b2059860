// Writers, followers and processors on one store, through faults in a seeded order. Linux only.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { enginesOf } from '../footprint.js';
import { commands, start } from '../servers.js';
import { checkLog, isSettled } from './store-checks.js';
import { Clients } from './store-clients.js';

const PATIENCE_MS = 60_000;
/** How many more appends must be acknowledged between two faults, at the least. */
const LEAST_WORK = 20;

/** Gives a function that gives whole numbers below its argument. */
function seeded(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const value = await Promise.resolve(probe()).catch(() => {});
    if (value) return value;
  }
  assert.fail(`gave up waiting for ${what}`);
}

class Soak {
  servers = [];
  logPaths = [];
  clients = new Clients(this.servers);

  constructor({ folder, seed, cluster }, store) {
    Object.assign(this, { folder, cluster, store, random: seeded(seed) });
  }

  async startServer(index) {
    const command = (...given) => [
      ...commands().ours(...given),
      '--services',
      '--store',
      this.store,
    ];
    this.servers[index] = await start(command, 'store.nu', this.folder);
    this.logPaths.push(this.servers[index].logPath);
  }

  pick(list) {
    return list[this.random(list.length)];
  }

  /** The server that runs the processors has the most engines. */
  get leader() {
    const countOf = ({ child }) => enginesOf(child).length;
    return this.servers.toSorted((a, b) => countOf(b) - countOf(a))[0];
  }

  createProcessors() {
    return until('the processors to be created', () => this.clients.get('/processors'));
  }

  readLog() {
    return this.clients.get('/log').then(JSON.parse);
  }

  get faults() {
    const { cluster, store } = this;
    const everywhere = {
      reload: () => this.pick(this.servers).child.kill('SIGHUP'),
      replaceProcessors: () => this.createProcessors(),
      killEngine: () => this.#killEngine(),
      killLeader: () => this.#killServer(this.leader),
    };
    const onPostgres = {
      killEitherServer: () => this.#killServer(this.pick(this.servers)),
      cutConnections: () => cluster.cutConnections(store),
      restartDatabase: () =>
        cluster.stop(this.pick(['fast', 'immediate'])).then(() => cluster.start()),
    };
    return { ...everywhere, ...(cluster && onPostgres) };
  }

  /** Each fault once, in a random order. */
  async round() {
    const faults = Object.values(this.faults);
    while (faults.length > 0) {
      await this.awaitWork();
      await faults.splice(this.random(faults.length), 1)[0]();
    }
  }

  async awaitWork() {
    const { acknowledged } = this.clients;
    const goal = acknowledged.size + LEAST_WORK + this.random(4 * LEAST_WORK);
    await until('appends to be acknowledged', () => acknowledged.size >= goal);
  }

  async #killServer(server) {
    await server.stop();
    await this.startServer(this.servers.indexOf(server));
  }

  /** An actor or a service ends with its engine, so they are created again. */
  async #killEngine() {
    const engine = this.pick(enginesOf(this.leader.child));
    try {
      if (engine) process.kill(engine.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
    await this.createProcessors();
  }
}

/** With a `cluster`, two servers share PostgreSQL. Without, one has SQLite. Gives some counts. */
export async function soakStore({ rounds, ...options }) {
  const { cluster } = options;
  const soak = new Soak(options, cluster ? await cluster.newDatabase() : 'store');
  const { clients, servers } = soak;
  try {
    for (const index of cluster ? [0, 1] : [0]) await soak.startServer(index);
    await soak.createProcessors();
    const isActive = ({ topic }) => topic.endsWith('.active');
    await until('the processors', async () => (await soak.readLog()).filter(isActive).length >= 3);
    clients.start();
    for (let count = 0; count < rounds; count++) await soak.round();
    await soak.awaitWork();
    await clients.stopWriting();

    let log;
    const settled = async () => isSettled((log = await soak.readLog()), clients);
    // If it doesn't settle, the checks say best what is missing.
    const failure = await until('the log to settle', settled).then(
      () => {},
      (error) => error,
    );
    const counts = checkLog(log, clients);
    assert.ifError(failure);
    for (const path of soak.logPaths)
      assert.doesNotMatch(readFileSync(path, 'utf8'), /internal error/);
    return { faults: rounds * Object.keys(soak.faults).length, ...counts };
  } finally {
    await Promise.all([clients.stop(), ...servers.map((server) => server.stop())]);
  }
}
