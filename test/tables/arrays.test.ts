import { readFileSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import {
  clean,
  makeFirstLevelDesignMatrix,
  Matrix,
  readArray,
  readArrays,
  readMatrix,
  readTable,
  writeArray,
  writeArrays,
  writeTable,
} from '../../src/index.js';
import { isArrayFile, readArrayColumns, readArrayMatrix, readArrayStack } from '../../src/tables/arrays/index.js';
import { noiseMatrix, temporaryFile, warnings } from '../support/index.js';
import { bytesOf, files, matBuilder } from './array-files.js';

const npy = (name) => temporaryFile('a.npy', bytesOf(name));
const npz = (name = 'npz') => temporaryFile('study.npz', bytesOf(name));
const mat = (name = 'mat') => temporaryFile('study.mat', bytesOf(name));

const counting = (rows, columns, first = 0, type = Float64Array) =>
  new Matrix(
    rows,
    columns,
    type.from({ length: rows * columns }, (_, index) => first + index),
  );
const LABELS = ['face', 'häus', '01', '🧠'];
const STUDY = { X: counting(4, 3), y: LABELS, runs: Int32Array.of(1, 1, 2, 2) };

describe("NumPy's files", () => {
  it('reads every numeric dtype in both byte orders, and every version', async () => {
    for (const name of [...Object.keys(files.dtypes), 'version2', 'version3'])
      expect(await readArray(npy(name)), name).toEqual(
        counting(2, 3, 0, /f[24]/.test(name) ? Float32Array : Float64Array),
      );
  });

  it.each([
    ['scalar', 2.5],
    ['halves', Float32Array.of(-0.333251953125, 65504, 2 ** -24, -Infinity, NaN)],
    ['booleans', [true, false]],
    ['strings', LABELS],
    ['bigEndianStrings', LABELS],
    ['bytes', ['face', 'häus', 'ä']],
    ['fortran', [counting(3, 4), counting(3, 4, 12)]],
    ['fourAxes', [[counting(2, 3)], [counting(2, 3, 6)]]],
  ])('reads %s', async (name, expected) => {
    expect(await readArray(npy(name))).toEqual(expected);
  });

  it.each(['npz', 'compressedNpz', 'zip64'])('reads %s', async (name) => {
    expect(await readArrays(npz(name))).toEqual(STUDY);
  });

  it.each([
    ['pastExact', /9007199254740993, which is past 2\^53/],
    ['objects', /object array, which is a pickle/],
    ['complex', /complex/],
    ['structured', /structured/],
  ])('refuses %s', async (name, message) => {
    await expect(readArray(npy(name))).rejects.toThrow(message);
  });

  it('reads the variables beside one that it refuses', async () => {
    const path = npz('partlyObjects');
    await expect(readArrays(path)).rejects.toThrow('study.npz:notes is an object array');
    expect(await readArrays(path, { variables: ['X'] })).toEqual({ X: counting(2, 2) });
  });

  it('refuses a changed value, a cut file, and arrays that were saved one after another', async () => {
    const changed = bytesOf('npz');
    changed[changed.indexOf('\n', changed.indexOf('descr')) + 9] ^= 1;
    await expect(readArrays(temporaryFile('a.npz', changed))).rejects.toThrow('checksum');
    await expect(readArray(temporaryFile('a.npy', bytesOf('<f8').subarray(0, -8)))).rejects.toThrow('truncated');
    const twice = Buffer.concat([bytesOf('<f8'), bytesOf('<f8')]);
    await expect(readArray(temporaryFile('a.npy', twice))).rejects.toThrow('several arrays');
  });

  it.each([
    ['<f8', counting(2, 3)],
    ['<f4', counting(2, 3, 0, Float32Array)],
    ['<i2', [Int16Array.of(0, 1, 2), Int16Array.of(3, 4, 5)]],
    ['<u1', [Uint8Array.of(0, 1, 2), Uint8Array.of(3, 4, 5)]],
    ['fourAxes', [[counting(2, 3).to2DArray()], [counting(2, 3, 6)]]],
    ['strings', LABELS],
    ['booleans', [true, false]],
    ['scalar', 2.5],
  ])("writes NumPy's own bytes for %s", async (name, value) => {
    const path = temporaryFile('a.npy');
    await writeArray(value, path);
    expect(readFileSync(path)).toEqual(bytesOf(name));
  });

  it.each([false, true])("writes NumPy's own members to a .npz; compressed: %s", async (compress) => {
    const path = temporaryFile('a.npz');
    await writeArrays(STUDY, path, { compress });
    expect(unzipSync(readFileSync(path))).toEqual(unzipSync(bytesOf('npz')));
    expect(await readArrays(path)).toEqual(STUDY);
  });

  it('refuses to write what is no array', async () => {
    const path = temporaryFile('a.npy');
    await expect(writeArray([counting(2, 2), counting(3, 2)], path)).rejects.toThrow('array[1] is 3 × 2, but');
    await expect(writeArray([1, 'a'], path)).rejects.toThrow('only numbers');
    await expect(writeArray([1], `${path}.mat`)).rejects.toThrow('ends in .npy');
  });
});

describe("MATLAB's files", () => {
  const page = (first) =>
    new Matrix(
      2,
      3,
      Float32Array.from([0, 4, 8, 12, 16, 20], (value) => first + value),
    );

  it.each(['mat', 'compressedMat'])('reads each class of %s', async (name) => {
    expect(await readArrays(mat(name))).toEqual({
      X: counting(4, 3),
      pages: [0, 1, 2, 3].map(page),
      tr: 2.5,
      runs: Int16Array.of(1, -2),
      kept: [true, false, true],
      title: 'Größe',
      padded: ['face', 'ox'],
      names: ['face', '01', ''],
      series: [counting(3, 2), counting(4, 2)],
      sparse: new Matrix(2, 3, [0, 1.5, 0, 2, 0, 0]),
      edges: new Matrix(2, 2, [1, 0, 0, 1]),
      empty: new Float64Array(),
      events: { onset: Float64Array.of(0, 10), duration: Float64Array.of(5, 5), trial_type: ['a', 'b'] },
      models: [
        { name: 'animacy', RDM: counting(2, 2) },
        { name: 'shape', RDM: new Matrix(2, 2, [-1, -2, -3, -4]) },
      ],
    });
  });

  it.each([true, false])(
    "reads MATLAB's narrow storage, UTF-16 and objects; little-endian: %s",
    async (littleEndian) => {
      const { array, compressed, file, numbers, text } = matBuilder(littleEndian);
      const bytes = file(
        array('x', 6, [2, 2], numbers(2, [0, 2, 1, 3])),
        compressed(array('y', 6, [1, 2], numbers(9, [0.1, -2]))),
        array('word', 4, [1, 3], numbers(4, [0xe4, 0xd83e, 0xdde0])),
        array('blank', 4, [1, 1], numbers(4, [])),
        array('t', 17, null, text('MCOS'), text('table')),
        array('', 9, [1, 1], numbers(2, [0])),
      );
      const path = temporaryFile('a.mat', bytes);
      expect(await readArrays(path, { variables: ['x', 'y', 'word', 'blank'] })).toEqual({
        x: counting(2, 2),
        y: Float64Array.of(0.1, -2),
        word: 'ä🧠',
        blank: '',
      });
      await expect(readArrays(path)).rejects.toThrow("a.mat:t is a MATLAB object of class 'table'");
    },
  );

  it('refuses other versions by name, complex numbers, large integers and a wrong checksum', async () => {
    const hdf5 = Buffer.from(`${'MATLAB 7.3 MAT-file'.padEnd(124)}\0\x02IM`);
    await expect(readArray(temporaryFile('a.mat', hdf5))).rejects.toThrow(/version 7\.3 .* '-v7'/);
    await expect(readArray(mat('version4'))).rejects.toThrow('version 4');
    const path = mat('partlyComplex');
    await expect(readArray(`${path}:s`)).rejects.toThrow('study.mat:s.z holds complex');
    await expect(readArray(`${path}:id`)).rejects.toThrow('9223372036854775809');
    expect(await readArray(`${path}:s.x`)).toEqual(counting(2, 2));
    const changed = bytesOf('compressedMat');
    changed[changed.length - 1] ^= 1;
    await expect(readArrays(temporaryFile('a.mat', changed))).rejects.toThrow('checksum');
  });

  it("tells a MAT-file from FSL's design.mat", async () => {
    const design = '/NumWaves 1\n/NumPoints 2\n/Matrix\n1\n2\n';
    const paths = [
      mat(),
      mat('version4'),
      temporaryFile('design.mat', design),
      temporaryFile('design.mat', Buffer.from(design, 'utf16le')),
    ];
    expect(await Promise.all(paths.map(isArrayFile))).toEqual([true, true, false, false]);
  });

  it('stacks along the axis that is asked for, and doubts a default that cuts square matrices apart', async () => {
    const pages = await readArray(`${mat()}:pages`, { stackAxis: 'first' });
    expect(pages).toEqual([0, 12].map((first) => counting(3, 4, first, Float32Array)));
    const path = temporaryFile('a.npy');
    await writeArray(
      [0, 6, 12].map((first) => counting(3, 2, first)),
      path,
    );
    expect(await readArray(path, { stackAxis: 'last' })).toHaveLength(2);
    expect(warnings()).toEqual([]);
    expect(await readArray(path)).toHaveLength(3);
    expect(warnings()).toEqual(['VOXLEARN_DOUBTFUL_TABLE']);
  });
});

describe('a part of a file', () => {
  it.each([
    ['X[1]', Float64Array.of(3, 4, 5)],
    ['X[:,1]', Float64Array.of(1, 4, 7, 10)],
    ['series[0].T', new Matrix(2, 3, [0, 2, 4, 1, 3, 5])],
    ['models[1].name', 'shape'],
    ['models[0,1].RDM[1][0]', -3],
    ['models.name', ['animacy', 'shape']],
    ['runs[1]', -2],
  ])('is chosen by %s', async (variable, expected) => {
    expect(await readArray(mat(), { variable })).toEqual(expected);
    expect(await readArray(`${mat()}:${variable}`)).toEqual(expected);
  });

  it('must be chosen among several, which the error lists', async () => {
    await expect(readArrayMatrix(npz('compressedNpz'))).rejects.toThrow(
      /'X' \(4 × 3\), 'y' \(4\), 'runs' \(4\).*study\.npz:X/,
    );
    await expect(readArray(`${npz()}:Z`)).rejects.toThrow("has no 'Z'. It holds: 'X'");
    await expect(readArray(`${npz()}:X[4]`)).rejects.toThrow('4 × 3 numbers, and has no [4]');
    await expect(readArrayMatrix(`${mat()}:pages`)).rejects.toThrow('study.mat:pages[:,:,0]');
  });

  it('is a table, or a stack of them', async () => {
    expect(await readArrayColumns(`${mat()}:events`)).toEqual([
      ['onset', [0, 10]],
      ['duration', [5, 5]],
      ['trial_type', ['a', 'b']],
    ]);
    expect(await readArrayColumns(`${mat()}:names`)).toEqual([['0', ['face', '01', null]]]);
    expect((await readArrayMatrix(`${npz()}:runs`)).to2DArray()).toEqual([[1], [1], [2], [2]]);
    await expect(readArrayMatrix(`${npz()}:y`)).rejects.toThrow("has 'face' in row 0");
    expect((await readArrayStack(`${mat()}:series`)).map(({ rows }) => rows)).toEqual([3, 4]);
    expect(await readArrayStack(npy('fortran'))).toEqual([counting(3, 4), counting(3, 4, 12)]);
  });
});

describe('in place of a text table', () => {
  it.each(['a.npy', 'a.npz'])('gives back the numbers that writeTable put into %s', async (name) => {
    const path = temporaryFile(name);
    await writeTable(
      [
        { age: 31, motion: null },
        { age: 45, motion: 0.2 },
      ],
      path,
    );
    const matrix = await readMatrix(path);
    expect(matrix.to2DArray()).toEqual([
      [31, NaN],
      [45, 0.2],
    ]);
    expect(matrix.names).toEqual(name === 'a.npz' ? ['age', 'motion'] : ['0', '1']);
  });

  it('keeps text in a .npz, and refuses it in a .npy', async () => {
    const rows = [
      { subject: '01', age: 31 },
      { subject: 'NA', age: 45 },
    ];
    const path = temporaryFile('a.npz');
    await writeTable(rows, path);
    expect(await readTable(path)).toEqual(rows);
    await expect(writeTable(rows, temporaryFile('a.npy'))).rejects.toThrow('Write a .npz');
  });

  it('serves as confounds and as events', async () => {
    const signals = noiseMatrix(4, 2);
    expect(await clean(signals, { confounds: `${npz()}:runs` })).toEqual(
      await clean(signals, { confounds: [1, 1, 2, 2] }),
    );
    const times = Array.from({ length: 20 }, (_, volume) => 2 * volume);
    const events = [
      { onset: 0, duration: 5, trial_type: 'a' },
      { onset: 10, duration: 5, trial_type: 'b' },
    ];
    expect(await makeFirstLevelDesignMatrix(times, { events: `${mat()}:events` })).toEqual(
      await makeFirstLevelDesignMatrix(times, { events }),
    );
  });
});
