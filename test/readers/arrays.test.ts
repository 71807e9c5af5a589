import { unzipSync, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { readArray, readArrays } from '../../src/index.js';
import { readArrayColumns, readArrayMatrix, readArrayStack } from '../../src/tables/arrays/index.js';
import { temporaryFile } from '../support/index.js';
import { bytesOf, matBuilder, npyWith } from '../tables/array-files.js';
import { testMutants } from './each-mutant.js';
import { anyBytes } from './mutations.js';

const SIZES = [0, 1, 2, 3, 5, 8, 14, 15, 17, 255, 65_536, 2 ** 24, 2 ** 28, 2 ** 31 - 1, 2 ** 32 - 1];

/** MAT-files and zip archives keep their sizes and types in words of 32 bits. */
function anyWord(bytes, { below, pick }) {
  const copy = Buffer.from(bytes);
  if (copy.length >= 4) copy.writeUInt32LE(pick(SIZES), 4 * below(Math.floor(copy.length / 4)));
  return copy;
}

function npyHeader(bytes, { below, pick }) {
  const [pattern, replacement] = pick([
    [/\(.*\)/, `(${Array.from({ length: below(4) }, () => pick(SIZES)).join(',')})`],
    [/'[<>|]\w+'/, `'${pick(['<f8', '>i8', '<f2', '|b1', '<U2', '<U0', '|S8', '|O', '<U99999999', '|V8'])}'`],
    [/False/, 'True '],
  ]);
  const header = bytes.toString('latin1', 10, 128).replace(pattern, replacement).padEnd(118).slice(0, 118);
  return Buffer.concat([bytes.subarray(0, 10), Buffer.from(header, 'latin1'), bytes.subarray(128)]);
}

const examples = (name, ...recordings) => recordings.map((recording) => ({ name, bytes: bytesOf(recording) }));
const tableReaders = [readArrayMatrix, readArrayColumns, readArrayStack];
const ofVariables = (...names) =>
  names.flatMap((name) => tableReaders.map((read) => (path) => read(`${path}:${name}`)));

testMutants({
  npy: {
    examples: examples('a.npy', '<f8', '>i8', '<f2', 'fortran', 'strings', 'bytes', 'booleans', 'scalar'),
    mutate: [anyBytes, npyHeader, npyHeader],
    read: [readArray, readArray, ...tableReaders],
  },
  npz: {
    examples: examples('a.npz', 'npz', 'compressedNpz', 'zip64'),
    mutate: [anyBytes, anyWord],
    read: [readArrays, readArrayColumns, ...ofVariables('X', 'runs')],
  },
  mat: {
    examples: examples('a.mat', 'mat', 'mat', 'compressedMat'),
    mutate: [anyBytes, anyWord, anyWord],
    read: [...Array(15).fill(readArrays), ...ofVariables('series', 'events', 'models', 'models.RDM', 'padded')],
  },
});

const { array, compressed, file, numbers, stored } = matBuilder();
const shaped = (shape, descr = '<f8', data?) =>
  npyWith(`{'descr':'${descr}','fortran_order':False,'shape':(${shape},)}`, data);
const nested = (levels) =>
  array('c', 1, [1, 1], levels === 0 ? array('', 6, [1, 1], numbers(2, [1])) : nested(levels - 1));

/** An archive whose directory states another size for its one member. */
function npzStating(size) {
  const bytes = Buffer.from(zipSync({ 'X.npy': unzipSync(bytesOf('npz'))['X.npy'] }));
  bytes.writeUInt32LE(size, bytes.indexOf('PK\x01\x02') + 24);
  return bytes;
}

const stating = (size) => compressed(Buffer.concat([stored(6, [14, size]), array('x', 6, [0, 0]).subarray(8)]));

it.each([
  ['a.npy', '536,870,912 values', () => shaped([2 ** 15, 2 ** 15])],
  ['a.npy', '32 dimensions', () => shaped(Array(33).fill(1))],
  ['a.npy', '65,536 bytes in the header', () => npyWith(' '.repeat(70_000))],
  ['a.npy', '250,000 cells, fields, strings and matrices', () => shaped([2 ** 28, 0, 0])],
  ['a.npy', '250,000 cells, fields, strings and matrices', () => shaped([2 ** 28], '<U0')],
  ['a.npy', '67,108,864 characters', () => shaped([1], '<U99999999')],
  ['a.npy', '10,000,000 booleans', () => shaped([10_000_001], '|b1', Buffer.alloc(10_000_001))],
  ['a.npz', '200 times its own size', () => npzStating(2 ** 30)],
  ['a.npz', '2 GiB once inflated', () => npzStating(2 ** 31)],
  ['a.npz', 'more than the 100 bytes it states', () => npzStating(100)],
  ['a.mat', '200 times its own size', () => file(stating(2 ** 30))],
  ['a.mat', '10,000 variables', () => file(...Array(10_001).fill(array('x', 6, [0, 0])))],
  ['a.mat', '33,554,432 values in sparse', () => file(array('x', 5, [10_000, 10_000]))],
  ['a.mat', '250,000 cells', () => file(array('x', 1, [1000, 1000]))],
  ['a.mat', '32 levels', () => file(nested(33))],
])('refuses a %s past %s', async (name, limit, make) => {
  await expect(readArray(temporaryFile(name, make()))).rejects.toThrow(limit);
});
