// Servers as labs set them up: with users, databases, TLS and eviction. The workers run in this process.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queueExecutor, runTasks, runWorker } from 'voxlearn';
import { describe, expect, it, vi } from 'vitest';
import { addressOf, parseAddress } from '../../src/distributed/address.js';
import { COMMAND } from '../cli/support.js';
import { temporaryFolder } from '../support/index.js';
import { inRedis, SERVER, start, startCluster, warningsAbout, workerStarter } from './cluster.js';
import { leaveOneOutTask, NearestMean } from './nearest-mean.js';

const X = [[0], [1], [2], [10], [11], [3]];
const y = ['low', 'low', 'low', 'high', 'high', 'high'];
const PREDICTED = ['low', 'low', 'low', 'high', 'high', 'low'];

async function predictions(queue) {
  const options = { executor: queueExecutor(queue) };
  const outputs = await runTasks(leaveOneOutTask, { model: new NearestMean(), X, y }, [...y.keys()], options);
  return (await Promise.all(outputs.map(({ fitted }, sample) => fitted.predict([X[sample]])))).flat();
}

const startWorker = workerStarter(runWorker);

const withLogin = (url, login) => url.replace('//', () => `//${login}@`);
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

describe('an address', () => {
  it.each([
    ['redis://lab:50%off@host:1/2', ['50%off'], 'redis://host:1/2'],
    ['redis://lab:50%25off@host', ['50%off', '50%25off'], 'redis://host'],
    ['rediss://:12#a/b?c@d:e@[::1]:7/0', ['12#a/b?c@d:e'], 'rediss://[::1]:7'],
    ['redis://host?db=3&password=a@b', [undefined], 'redis://host/3'],
  ])('%s is read', (url, passwords, shown) => {
    expect(parseAddress(url).logins.map(({ password }) => password)).toEqual(passwords);
    expect(addressOf(url)).toBe(shown);
  });

  it.each([
    [{ url: 'redis://host/two' }, 'whose database is not a number'],
    [{ url: 'redis://me:secret@' }, 'is not of the form'],
    [{ url: 'redis://host', tlsCa: 'ca.pem' }, 'Write rediss://'],
    [{ url: 'rediss://host', tlsKey: 'key.pem' }, 'tlsKey without tlsCert'],
    [{ url: 'rediss://host', tlsCert: '-----BEGIN secret' }, 'and not their text'],
  ])('is refused in %j', (options, message) => {
    expect(() => queueExecutor({ store: 'a', ...options })).toThrow(message);
    expect(() => queueExecutor({ store: 'a', ...options })).not.toThrow('secret');
  });
});

/** A certificate and its key. Without `authority` it signs itself. */
function certificate(folder, name, authority?) {
  const [cert, key] = ['crt', 'key'].map((ending) => join(folder, `${name}.${ending}`));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1';
  const signer = authority ? ['-CA', authority.cert, '-CAkey', authority.key] : [];
  const args = [...request.split(' '), '-subj', `/CN=${name}`, '-out', cert, '-keyout', key, ...signer];
  execFileSync('openssl', args, { stdio: 'ignore' });
  return { cert, key };
}

const HAS_OPENSSL = /^OpenSSL [3-9]/.test(spawnSync('openssl', ['version'], { encoding: 'utf8' }).stdout ?? '');

describe.skipIf(SERVER === undefined).concurrent('a real server', () => {
  it('serves a user with the least rights, who waits for a worker', async (context) => {
    const rights = ['~voxlearn:*', '~bull:voxlearn:*', '+@all', '-@dangerous'];
    const { url, store } = await startCluster(context, ['--user', 'lab', 'on', '>50%off', ...rights]);
    const queue = { url: withLogin(url, 'lab:50%off'), store };
    const result = predictions(queue);
    await eventually(() => expect(warningsAbout(url, 'VOXLEARN_NO_WORKERS')).toHaveLength(1));
    context
      .expect(warningsAbout(url, 'VOXLEARN_NO_WORKERS')[0])
      .toContain(`--queue ${withLogin(url, 'USER:PASSWORD')} `);
    await startWorker(context, queue);
    context.expect(await result).toEqual(PREDICTED);
  });

  it('names the rights that a user lacks, to the caller and to the worker', async (context) => {
    const { url, store } = await startCluster(context, ['--user', 'lab', 'on', '>a', '~voxlearn:*', '+@all']);
    const queue = { url: withLogin(url, 'lab:a'), store };
    await context.expect(predictions(queue)).rejects.toThrow(/NOPERM.*Ask its administrator/);
    await context.expect(runWorker({ ...queue, nJobs: 1 })).rejects.toThrow(/NOPERM.*Ask its administrator/);
  });

  it('takes a password as it is or encoded, and names a wrong one', async (context) => {
    const password = 'a%41/#@';
    const { url, store } = await startCluster(context, ['--requirepass', password]);
    await startWorker(context, { url: withLogin(url, `:${encodeURIComponent(password)}`), store });
    context.expect(await predictions({ url: withLogin(url, `:${password}`), store })).toEqual(PREDICTED);
    await context.expect(predictions({ url: withLogin(url, ':b%41'), store })).rejects.toMatchObject({
      name: 'QueueError',
      message: expect.stringContaining('WRONGPASS'),
    });
    await context.expect(predictions({ url, store })).rejects.toThrow(/NOAUTH.*Give the user and the password/);
  });

  it('keeps databases apart, and refuses one that it lacks', async (context) => {
    const { url, store } = await startCluster(context);
    await startWorker(context, { url, store });
    const second = { url: `${url}/2`, store };
    const result = predictions(second);
    await eventually(() => expect(warningsAbout(second.url, 'VOXLEARN_NO_WORKERS')[0]).toContain(`--queue ${url}/2 `));
    await startWorker(context, second);
    context.expect(await result).toEqual(PREDICTED);
    await context.expect(predictions({ url: `${url}/99`, store })).rejects.toThrow(/DB index is out of range/);
  });

  const waiting = (url) =>
    eventually(() => inRedis(url, async (redis) => expect(await redis.llen('bull:voxlearn:wait')).toBe(6)));

  it.for([
    ['the list of waiting jobs', () => ['bull:voxlearn:wait']],
    ['one job', (keys) => keys.filter((key) => key.includes('batch-')).slice(0, 1)],
  ])('is sent again what it loses with %s', async ([, choose], context) => {
    const { url, store } = await startCluster(context);
    const result = predictions({ url, store });
    await waiting(url);
    await inRedis(url, async (redis) => redis.del(choose(await redis.keys('bull:*'))));
    await startWorker(context, { url, store });
    context.expect(await result).toEqual(PREDICTED);
    context.expect(warningsAbout(url, 'VOXLEARN_QUEUE_INTERRUPTED')).toEqual([expect.stringContaining('sent again')]);
    await eventually(async () => expect(await inRedis(url, (redis) => redis.keys('*batch-*'))).toEqual([]));
  });

  it.for(['allkeys-lru', 'allkeys-random', 'volatile-ttl'])(
    'finishes after evictions by %s',
    async (policy, context) => {
      const { url, store } = await startCluster(context, ['--maxmemory', '8mb', '--maxmemory-policy', policy]);
      const result = predictions({ url, store });
      await waiting(url);
      // Another application fills the server with its cache, until keys of the batch have gone.
      await inRedis(url, async (redis) => {
        const keys = await redis.keys('*batch-*');
        for (let entry = 0; (await redis.exists(keys)) === keys.length; entry++)
          await redis.set(`cache:${entry}`, 'x'.repeat(200_000), 'EX', 3600);
        context.expect(await redis.info('stats')).toMatch(/evicted_keys:[1-9]/);
        await redis.del('cache:0', ...(await redis.keys('cache:*')));
      });
      await startWorker(context, { url, store });
      context.expect(await result).toEqual(PREDICTED);
      context.expect(warningsAbout(url, 'VOXLEARN_QUEUE_INTERRUPTED')).not.toEqual([]);
    },
  );

  it('says that it is full', async (context) => {
    const { url, store } = await startCluster(context, ['--maxmemory', '1']);
    await context.expect(predictions({ url, store })).rejects.toThrow('It is out of memory');
  });

  it.skipIf(!HAS_OPENSSL)('asks for a client certificate, of a program and of the command', async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const folder = temporaryFolder(onFinished);
    const authority = certificate(folder, 'authority');
    const [server, client] = ['server', 'client'].map((name) => certificate(folder, name, authority));
    const stranger = certificate(folder, 'stranger');
    const cluster = await startCluster(context, (port) => [
      ...['--port', 0, '--tls-port', port, '--tls-ca-cert-file', authority.cert],
      ...['--tls-cert-file', server.cert, '--tls-key-file', server.key],
    ]);
    const { store } = cluster;
    const url = cluster.url.replace('redis:', 'rediss:');
    const queue = { url, store, tlsCa: authority.cert, tlsCert: client.cert, tlsKey: client.key };
    for (const [changes, message] of [
      [{ tlsCa: null }, 'Set tlsCa to'],
      [{ tlsCert: null, tlsKey: null }, /[Ss]et tlsCert and tlsKey/],
      [{ tlsCert: stranger.cert, tlsKey: stranger.key }, /[Ss]et tlsCert and tlsKey/],
      [{ tlsKey: stranger.key }, "that certificate's own key"],
      [{ tlsKey: null }, 'holds no private key'],
      [{ tlsCa: join(folder, 'gone.crt') }, 'gone.crt'],
      [{ url: cluster.url, tlsCa: null, tlsCert: null, tlsKey: null }, 'write rediss://'],
    ])
      await expect(predictions({ ...queue, ...changes })).rejects.toThrow(message);

    const both = join(folder, 'both.pem');
    writeFileSync(both, readFileSync(client.cert, 'utf8') + readFileSync(client.key, 'utf8'));
    const flags = ['--queue', url, '--store', store, '--tls-ca', authority.cert, '--tls-cert', both];
    const module = ['--import', 'test/distributed/nearest-mean.js'];
    await start(process.execPath, [COMMAND, 'worker', ...flags, ...module], { onFinished }).says('Waiting for tasks');
    expect(await predictions(queue)).toEqual(PREDICTED);
  });
});
