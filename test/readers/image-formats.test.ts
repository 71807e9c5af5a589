// The mutants and the limits of MGH, AFNI, parcellated CIFTI and FreeSurfer's labels.
import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { afniFiles, afniHead } from '../support/afni.js';
import { recorded, temporaryFile } from '../support/index.js';
import { ring } from '../support/shapes.js';
import { testMutants } from './each-mutant.js';
import { anyBytes, ciftiXml, gzip, headerField } from './mutations.js';

const { mghFiles, afniDatasets, parcellatedFiles } = recorded('formats');
const unpacked = (examples) => examples.map(({ name, file }) => ({ name, bytes: Buffer.from(file, 'base64') }));
const plainMgh = unpacked(mghFiles).filter(({ name }) => name.endsWith('.mgh'));
const INTEGERS = [0, 1, -1, 2, 3, 5, 10, 255, 65_536, 2 ** 31 - 1, -(2 ** 31)];
const WORDS = [...INTEGERS, 0.5, 1e300, 'nan', 'x', '', '1 1', 'type'];

/** The version, the shape, the type and the RAS flag, or one of the floats of the geometry. */
function mghField(bytes, { below, pick }) {
  const copy = Buffer.from(bytes);
  if (copy.length < 90) return copy;
  if (below(2)) copy.writeInt32BE(pick(INTEGERS), 4 * below(8));
  else copy.writeFloatBE(pick([0, -1, 1e38, 1e-40, NaN, Infinity]), 30 + 4 * below(15));
  return copy;
}

function anyNumber(bytes, { pick }) {
  const text = bytes.toString('latin1');
  const match = pick([...text.matchAll(/-?[\d.]+/g)]);
  if (match === undefined) return bytes;
  return Buffer.from(text.slice(0, match.index) + pick(WORDS) + text.slice(match.index + match[0].length), 'latin1');
}

const bucket = afniHead({
  DATASET_RANK: [3, 2],
  BRICK_TYPES: [1, 3],
  BRICK_STATAUX: [1, 3, 1, 20],
  BRICK_STATSYM: 'none;Ttest(20)',
  BRICK_LABS: 'a~b',
  TAXIS_NUMS: [2, 0, 77002],
  TAXIS_FLOATS: [0, 2],
});
const heads = [...afniDatasets, { head: bucket, brik: afniDatasets[0].brik }].map(({ head, brik }) => ({
  name: 'a+orig.HEAD',
  bytes: Buffer.from(head),
  companion: { name: 'a+orig.BRIK', bytes: Buffer.from(brik, 'base64') },
}));
const ofVolumes = [vl.loadImg, (path) => vl.indexImg(path, 0), vl.meanImg];
const ofMgh = { examples: plainMgh, mutate: [mghField, mghField, anyBytes], read: [...ofVolumes, vl.loadSurfData] };

testMutants({
  MGH: ofMgh,
  MGZ: { ...ofMgh, finish: gzip },
  AFNI: {
    examples: heads,
    mutate: [anyNumber, anyNumber, anyBytes],
    read: [...ofVolumes, (path) => vl.loadImg(`${path}[$]`)],
  },
  'parcellated CIFTI': {
    examples: unpacked(parcellatedFiles),
    mutate: [ciftiXml, ciftiXml, headerField, anyBytes],
    read: [vl.loadCifti, vl.meanImg],
  },
  'FreeSurfer labels': {
    examples: [{ name: 'a.label', bytes: Buffer.from('#!ascii label\n3\n1 0.5 1 2 0\n7 1 1 2 0\n40 2 1 2 0\n') }],
    mutate: [anyNumber, anyBytes],
    read: [vl.loadSurfData, (left) => vl.loadSurfaceImg({ mesh: { left: ring(9) }, data: { left } })],
  },
});

describe('a file past a limit', () => {
  function mghHeader(...shape) {
    const bytes = Buffer.from(plainMgh[0].bytes.subarray(0, 284));
    shape.forEach((size, axis) => bytes.writeInt32BE(size, 4 + 4 * axis));
    return bytes;
  }
  const sparse = (path, size) => (truncateSync(path, size), path);
  const afni = (attributes) => afniFiles(afniHead({ DATASET_RANK: [3, 1], ...attributes }), Buffer.alloc(4));
  const megabytesOfZeros = (count) => Array(count).fill(gzipSync(Buffer.alloc(2 ** 20)));

  async function manyVertices() {
    const path = temporaryFile('a.pscalar.nii');
    const surfaces = [
      { structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: new Int32Array(2_000_001), vertexCount: 1 },
    ];
    await vl.saveCifti(new vl.CiftiImage({ data: [[1]], parcels: [{ name: 'a', surfaces }] }), path);
    return path;
  }

  it.each([
    ['2 GiB for one volume', 'loadImg', () => temporaryFile('a.mgh', mghHeader(2048, 2048, 2048, 1))],
    ['1,000,000 volumes', 'loadImg', () => temporaryFile('a.mgh', mghHeader(1, 1, 1, 1_000_001))],
    [
      '64 MiB of compressed content after its voxels',
      'loadImg',
      () => temporaryFile('a.mgz', Buffer.concat([gzipSync(plainMgh[0].bytes), ...megabytesOfZeros(999)])),
    ],
    [
      '10,000,000 vertices',
      'loadSurfData',
      () => sparse(temporaryFile('a.mgh', mghHeader(10_000_001, 1, 1, 1)), 2 ** 25),
    ],
    ['16 MiB', 'loadImg', () => sparse(`${afni({})}.HEAD`, 2 ** 24 + 1)],
    ['100,000 sub-bricks', 'loadImg', () => afni({ DATASET_RANK: [3, 100_001] })],
    ['2 GiB for one volume', 'loadImg', () => afni({ DATASET_DIMENSIONS: [2048, 2048, 2048] })],
    ['200,000 attributes', 'loadImg', () => afniFiles('type=float-attribute name=A count=0\n'.repeat(200_001), '')],
    ['64 MiB', 'loadSurfData', () => sparse(temporaryFile('a.label', '#\n1\n'), 2 ** 26 + 1)],
    ['1,000,000 vertices in a label', 'loadSurfData', () => temporaryFile('a.label', '#\n1000001\n')],
    ['2,000,000 vertex and voxel indices', 'loadCifti', manyVertices],
  ])('is refused by its name, %s, in %s', async (limit, read, make) => {
    await expect(vl[read](await make())).rejects.toThrow(`over the limit of ${limit}`);
  });
});
