// A reader gets damaged files, and must load each or give one of the library's errors, in little memory.
// MUTANTS sets the number for each format, and MUTANT_SEED gives other ones.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { temporaryFolder } from '../support/index.js';
import { anyBytes, randomSource } from './mutations.js';

const MUTANTS = Number(process.env.MUTANTS ?? 200);
const SEED = process.env.MUTANT_SEED ?? '';
const MAX_BYTES = 2 ** 28;

/** Whether the file loaded. An allocation counts even if nothing has touched it. */
async function loads(read, path) {
  const before = process.memoryUsage().arrayBuffers;
  const outcome = await read(path).catch((error) => error);
  if (process.memoryUsage().arrayBuffers - before > MAX_BYTES) throw new Error('A huge array was allocated');
  if (outcome instanceof Error && !(outcome instanceof vl.VoxlearnError)) throw outcome;
  return !(outcome instanceof Error);
}

/**
 * Declares a test for each format. A format has sound `examples`, each a `name` and `bytes`; functions that `mutate` bytes;
 * functions that `read` a path; and optionally `finish`, which packs the mutated bytes. An example of a format with two
 * files has the second as its `companion`.
 */
export function testMutants(formats) {
  it.each(Object.entries(formats))(
    'loads or explains each mutant: %s',
    async (format, { examples, mutate, read, finish = (bytes) => bytes }) => {
      const folder = temporaryFolder();
      const faults = new Map();
      let loaded = 0;
      for (let mutant = 0; mutant < MUTANTS; mutant++) {
        const random = randomSource(`${format} ${mutant}${SEED}`);
        const example = random.pick(examples);
        let { bytes } = example;
        for (let left = 1 + random.below(3); left > 0; left--) bytes = random.pick(mutate)(bytes, random);
        const path = join(folder, example.name);
        writeFileSync(path, finish(bytes, random));
        const { companion } = example;
        if (companion)
          writeFileSync(
            join(folder, companion.name),
            random.below(4) ? companion.bytes : anyBytes(companion.bytes, random),
          );
        loaded += await loads(random.pick(read), path).catch((error) => {
          faults.set(error.stack.split('\n', 3).join(' '), `mutant ${mutant}`);
          return false;
        });
      }
      expect([...faults]).toEqual([]);
      // Mutants that all load, or that all fail, would exercise little of the reader.
      expect(loaded / MUTANTS).toBeGreaterThan(0.05);
      expect(loaded / MUTANTS).toBeLessThan(0.95);
    },
    60_000 + 20 * MUTANTS,
  );
}
