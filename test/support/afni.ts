import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './index.js';

const GRID = { DATASET_DIMENSIONS: [2, 1, 1], ORIENT_SPECIFIC: [0, 3, 4], ORIGIN: [1, 2, 3], DELTA: [2, 2, 2] };

/** The text of a .HEAD file for volumes of two voxels, with these attributes too. */
export function afniHead(attributes) {
  return Object.entries({ ...GRID, ...attributes })
    .map(([name, values]) =>
      typeof values === 'string'
        ? `\ntype = string-attribute\nname = ${name}\ncount = ${Buffer.byteLength(values) + 1}\n'${values}~\n`
        : `\ntype  = float-attribute\nname  = ${name}\ncount = ${values.length}\n ${values.join(' ')}\n`,
    )
    .join('');
}

/** Writes a dataset, and returns its prefix and view. */
export function afniFiles(head, brik, ending = '.BRIK') {
  const prefix = join(temporaryFolder(), 'a+tlrc');
  writeFileSync(`${prefix}.HEAD`, head);
  writeFileSync(prefix + ending, brik);
  return prefix;
}
