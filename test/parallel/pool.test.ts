import { describe, expect, it } from 'vitest';
import { Pool } from '../../src/parallel/pool.js';

/** Asks a thread to load a task, and gives what the pool has noted of the thread that did. */
async function ask(pool, { expected = null, signal = undefined } = {}) {
  let thread;
  await pool.ask((notes) => ((thread = notes), { expected }), signal);
  return thread;
}

describe('Pool', () => {
  it('starts threads up to its limit, and uses them again', async () => {
    const pool = new Pool({ maxThreads: () => 2, idleMs: 500 });
    const threads = new Set(await Promise.all([0, 1, 2, 3, 4].map(() => ask(pool))));
    expect(threads.size).toBe(2);
    expect(threads).toContain(await ask(pool));
  });

  it('keeps a thread whose task failed, and replaces one that was aborted or idle', async () => {
    const pool = new Pool({ maxThreads: () => 1, idleMs: 0 });
    const [first, failure, second] = await Promise.all([
      ask(pool),
      ask(pool, { expected: 'double' }).catch((error) => error),
      ask(pool),
    ]);
    expect(failure.message).toContain('no task named double');
    expect(second).toBe(first);

    await new Promise((resolve) => setTimeout(resolve, 5));
    const controller = new AbortController();
    const [starting, waiting] = [0, 1].map(() => ask(pool, { signal: controller.signal }).catch((reason) => reason));
    const last = ask(pool);
    controller.abort('enough');
    expect([await starting, await waiting]).toEqual(['enough', 'enough']);
    expect(await last).not.toBe(first);
  });

  it('rejects a message that cannot be sent, and goes on', async () => {
    const pool = new Pool({ maxThreads: () => 1, idleMs: 100 });
    await expect(pool.ask(() => ({ input: () => 1 }))).rejects.toThrow('could not be cloned');
    expect(await ask(pool)).toBeInstanceOf(Map);
  });
});
