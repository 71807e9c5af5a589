// Every reader gets damaged files, and must load each or give one of the library's errors, in little memory.
// MUTANTS sets the number for each format, and MUTANT_SEED gives other ones.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { recorded, temporaryFolder } from '../support/index.js';
import * as mutations from './mutations.js';

const { anyBytes, ciftiXml, randomSource, freeSurferCount, gzip, headerField, modelDescription, table, xml } =
  mutations;
const MUTANTS = Number(process.env.MUTANTS ?? 200);
const SEED = process.env.MUTANT_SEED ?? '';
const MAX_BYTES = 2 ** 28;

const unpacked = (examples) =>
  examples.map(({ name = 'a.nii', file }) => ({ name, bytes: Buffer.from(file, 'base64') }));
const nifti = recorded('nifti');
const surface = recorded('surface');
const volumes = unpacked([...Object.values(nifti.files), ...Object.values(nifti.written)]);
const isVersion2 = ({ bytes }) => bytes.includes('n+2');
const surfaces = unpacked([...surface.valueFiles, ...surface.meshFiles]);
const isXml = ({ bytes }) => bytes.includes('<GIFTI');

const pairs = volumes.map(({ bytes }) => {
  const header = Buffer.from(bytes.subarray(0, isVersion2({ bytes }) ? 540 : 348));
  header.write('i', header.indexOf(isVersion2({ bytes }) ? 'n+2' : 'n+1') + 1);
  return { name: 'a.hdr', bytes: header, voxels: bytes };
});

const tables = [
  'onset\tduration\ttrial_type\n0.5\t2\tface\n4\tn/a\thouse\n8.25\t2\tface\n',
  'Motion\n\nx;y\n0,5;1,25\n-1,5;2\n3,5;1e-3\n',
  '"","age","site"\n"1",31.5,"a, b"\n"2",40,"c"\n"3",22,"c"\n',
  '# x y z\n 0.5  1 2\n 1.5 -1 3\n 2.5  0 4\n',
  'label\nface\n""\nhouse\nface\n',
].map((text) => ({ name: 'a.txt', bytes: Buffer.from(text) }));

const MODELS = new URL('../recorded/format-1/', import.meta.url);
const models = readdirSync(MODELS).map((name) => ({ name, bytes: readFileSync(new URL(name, MODELS)) }));

const ofVolumes = {
  mutate: [headerField, headerField, anyBytes],
  read: [vl.loadImg, (path) => vl.indexImg(path, 0), vl.meanImg],
};
const ofSurfaces = [vl.loadSurfData, vl.loadSurfMesh];
const ofGifti = {
  examples: surfaces.filter(isXml),
  mutate: [xml, xml, xml, anyBytes],
  read: [vl.loadGifti, ...ofSurfaces],
};
const ofTables = { examples: tables, mutate: [table, table, anyBytes], read: [vl.readTable, vl.readMatrix] };

const FORMATS = {
  'NIfTI-1': { ...ofVolumes, examples: volumes.filter((example) => !isVersion2(example)) },
  'NIfTI-2': { ...ofVolumes, examples: volumes.filter(isVersion2) },
  'compressed NIfTI': { ...ofVolumes, examples: volumes, finish: gzip },
  'NIfTI pairs': { ...ofVolumes, examples: pairs },
  GIFTI: ofGifti,
  'compressed GIFTI': { ...ofGifti, finish: gzip },
  CIFTI: {
    examples: unpacked(surface.ciftiFiles),
    mutate: [ciftiXml, ciftiXml, headerField, anyBytes],
    read: [vl.loadCifti, vl.meanImg],
  },
  FreeSurfer: {
    examples: surfaces.filter((example) => !isXml(example)),
    mutate: [freeSurferCount, anyBytes],
    read: ofSurfaces,
  },
  tables: ofTables,
  'compressed tables': { ...ofTables, finish: gzip },
  'saved models': { examples: models, mutate: [modelDescription], read: [vl.load] },
};

/** Whether the file loaded. An allocation counts even if nothing has touched it. */
async function loads(read, path) {
  const before = process.memoryUsage().arrayBuffers;
  const outcome = await read(path).catch((error) => error);
  if (process.memoryUsage().arrayBuffers - before > MAX_BYTES) throw new Error('A huge array was allocated');
  if (outcome instanceof Error && !(outcome instanceof vl.VoxlearnError)) throw outcome;
  return !(outcome instanceof Error);
}

it.each(Object.entries(FORMATS))(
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
      if (example.voxels)
        writeFileSync(join(folder, 'a.img'), random.below(4) ? example.voxels : anyBytes(example.voxels, random));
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
