// The made-up inputs of test/recorded/record_glm.py, and some more.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Random } from '../../src/core/random.js';
import { smoothImg } from '../../src/index.js';
import { image, noise, temporaryFolder } from '../support/index.js';

export function events(seed = 1) {
  return Array.from(noise(10, seed), (jitter, trial) => ({
    onset: 3 + 9 * trial + 2 * jitter,
    duration: (trial % 3) + 1,
    trial_type: 'babcabcabc'[trial],
  }));
}

/** 50 volumes, whose noise is the more correlated the later the voxel. */
export function run(seed = 1) {
  const values = noise(51 * 24, seed);
  const valueAt = (value, index) => 200 + (index % 24) + 3 * value + ((index % 24) / 8) * values[index];
  return image([4, 3, 2, 50], values.subarray(24).map(valueAt));
}

export async function field(shape, seed) {
  const length = shape.reduce((total, size) => total * size);
  const { data } = await smoothImg(image(shape, noise(length, seed)), 4);
  return image(
    shape,
    data.map((value) => 20 * value),
  );
}

export function normalImage(shape, seed, valueOf = (value) => value) {
  const random = new Random(seed);
  return image(shape, () => valueOf(random.normal()));
}

export const times = (length, tr = 2) => Array.from({ length }, (_, volume) => volume * tr);

/** A new folder with these files. An object is written as JSON. */
export function folderWith(files) {
  const root = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return root;
}

/** From a record of columns. NaN is n/a. */
export function tsv(columns) {
  const lists = Object.values(columns);
  const rows = Array.from(lists[0], (_, row) => lists.map((list) => (Number.isNaN(list[row]) ? 'n/a' : list[row])));
  return [Object.keys(columns), ...rows].map((cells) => cells.join('\t')).join('\n');
}
