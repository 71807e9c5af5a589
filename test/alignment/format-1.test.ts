// Saved alignments of format 1, whose transformations had other field names, give what a fresh fit gives.
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { load } from '../../src/index.js';
import { ALIGNMENT_EXAMPLES } from '../support/alignment-examples.js';
import { expectClose } from '../support/index.js';

it.each(Object.entries(ALIGNMENT_EXAMPLES))('%s of format 1 keeps its results', async (name, { data, uses }) => {
  const loaded = await load(fileURLToPath(new URL(`../recorded/format-1/${name}.vxl`, import.meta.url)));
  const fresh = await loaded.clone().fit(...data(1));
  for (const use of Object.values(uses)) {
    const [found, wanted] = await Promise.all([loaded, fresh].map((model) => use(model, data(1)[0])));
    expectClose(found.first ?? found, wanted.first ?? wanted);
  }
  expect(loaded.nIter_).toBe(fresh.nIter_);
});
