import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { Matrix, NiftiImage } from '../../src/index.js';

/** Expected values that `test/recorded/record.py` took from the Python peers. */
export function recorded(name) {
  return JSON.parse(readFileSync(new URL(`../recorded/${name}.json`, import.meta.url), 'utf8'));
}

/** Uniform on [-1, 1], by Park and Miller's generator. `test/recorded/made_up.py` gives the same numbers. */
export function noise(length, seed = 1) {
  let state = seed * 7919;
  return Float64Array.from({ length }, () => (2 * (state = (state * 48271) % 2147483647)) / 2147483647 - 1);
}

export function noiseMatrix(rows, columns, seed = 1, type = Float64Array) {
  return new Matrix(rows, columns, type.from(noise(rows * columns, seed)));
}

export function scaling(size, [x, y, z] = [0, 0, 0]) {
  const [a, b, c] = Array.isArray(size) ? size : [size, size, size];
  return [
    [a, 0, 0, x],
    [0, b, 0, y],
    [0, 0, c, z],
    [0, 0, 0, 1],
  ];
}

/** An image whose values are `valueAt(x, y, z, t)`, or are listed with x fastest. */
export function image(shape, values, affine = scaling(2), type = Float64Array) {
  const [nx, ny, nz] = shape;
  const length = shape.reduce((total, size) => total * size);
  const at = (_, index) =>
    values(index % nx, Math.floor(index / nx) % ny, Math.floor(index / nx / ny) % nz, Math.floor(index / nx / ny / nz));
  return new NiftiImage({
    shape,
    affine,
    data: typeof values === 'function' ? type.from({ length }, at) : type.from(values),
  });
}

/** Raw-looking data around 100, in which each class raises its own stripes of voxels. As in `made_up.py`. */
export function study({
  shape = [7, 6, 5],
  samples = 48,
  classes = 2,
  effect = 0.5,
  size = 25,
  type = Float64Array,
} = {}) {
  const voxels = shape[0] * shape[1] * shape[2];
  const y = Array.from({ length: samples }, (_, sample) => sample % classes);
  const values = noise(voxels * samples).map(
    (value, index) => 100 + value + effect * Number((index % voxels) % 11 === y[Math.floor(index / voxels)]),
  );
  return {
    bold: image([...shape, samples], values, scaling(size), type),
    mask: image(shape, (x, y) => Number(x + y > 0), scaling(size)),
    y,
    groups: y.map((_, sample) => Math.floor((4 * sample) / samples)),
  };
}

/** A number for each volume, which some of its voxels predict. As in `made_up.py`. */
export function ages({ shape, data }, seed = 9) {
  const voxels = data.length / shape[3];
  const signalOf = (volume) => [8, 9, 10, 11].reduce((total, voxel) => total + data[volume * voxels + voxel] - 100, 0);
  return Array.from(noise(shape[3], seed), (value, volume) => 40 + 6 * signalOf(volume) + 3 * value);
}

/** A folder that goes when the test ends. A concurrent test must give the `onTestFinished` of its context. */
export function temporaryFolder(onFinished = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'voxlearn-'));
  onFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A path in a new temporary folder, with the content if one is given. */
export function temporaryFile(name, content?) {
  const path = join(temporaryFolder(), name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

/** The messages of this test's warnings with a code, or all the codes. */
export function warnings(code?) {
  const calls = vi.mocked(process.emitWarning).mock.calls;
  return code === undefined
    ? calls.map(([, options]) => options.code)
    : calls.filter(([, options]) => options.code === code).map(([message]) => message);
}

export function flatten(value) {
  if (typeof value === 'number' || value === null) return [value ?? NaN];
  if (value.to1DArray) return value.to1DArray();
  return value.data ? Array.from(value.data) : Array.from(value).flatMap(flatten);
}

/** The largest difference is within `tolerance` of the largest expected magnitude, and NaN stands where it should. */
export function expectClose(actual, expected, tolerance = 1e-7) {
  const got = flatten(actual);
  const want = flatten(expected);
  expect(got.length).toBe(want.length);
  const scale = want.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0) || 1;
  const gap = got.reduce(
    (most, value, index) => (Object.is(value, want[index]) ? most : Math.max(most, Math.abs(value - want[index]))),
    0,
  );
  expect(gap / scale).toBeLessThanOrEqual(tolerance);
}
