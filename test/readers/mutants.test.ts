import { readdirSync, readFileSync } from 'node:fs';
import * as vl from '../../src/index.js';
import { recorded } from '../support/index.js';
import { testMutants } from './each-mutant.js';
import * as mutations from './mutations.js';

const { anyBytes, ciftiXml, freeSurferCount, gzip, headerField, modelDescription, table, xml } = mutations;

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
  return { name: 'a.hdr', bytes: header, companion: { name: 'a.img', bytes } };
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

testMutants(FORMATS);
