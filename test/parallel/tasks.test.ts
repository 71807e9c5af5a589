import { expect, it } from 'vitest';
import { TASKS } from '../../src/worker.js';

it('lists each task under its own name', async () => {
  const names = await Promise.all(Object.values(TASKS).map(async (load) => (await load()).name));
  expect(names).toEqual(Object.keys(TASKS));
});
