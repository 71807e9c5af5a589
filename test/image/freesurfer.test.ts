import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, recorded, temporaryFile, warnings } from '../support/index.js';
import { onRings, ring } from '../support/shapes.js';

const examples = recorded('formats').mghFiles;
const bytesOf = ({ file }) => Buffer.from(file, 'base64');
const series = examples[1];

function edited(edit) {
  const bytes = bytesOf(series);
  edit(bytes);
  return temporaryFile('a.mgh', bytes);
}

async function saved(img, name) {
  const path = temporaryFile(name);
  await vl.saveImg(img, path);
  return path;
}

describe('volumes', () => {
  it.each(examples)('are read from $name as by nibabel, and written again', async (example) => {
    const path = temporaryFile(example.name, bytesOf(example));
    for (const { shape, affine, data, header } of [
      await vl.loadImg(path),
      await vl.loadImg(await saved(path, example.name)),
    ]) {
      expect([shape, [...data]]).toEqual([example.values.shape, example.values.data]);
      expectClose(affine, example.values.affine, 1e-6);
      expect(header).toMatchObject(shape.length > 3 ? { timeStep: 720, timeUnit: 'msec' } : { timeUnit: null });
    }
  });

  it('may hold int64', async () => {
    const values = [-3, 2 ** 40 + 1];
    const bytes = Buffer.concat([bytesOf(series).subarray(0, 284), Buffer.alloc(16)]);
    [2, 1, 1, 1, 2].forEach((field, index) => bytes.writeInt32BE(field, 4 + 4 * index));
    values.forEach((value, index) => bytes.writeBigInt64BE(BigInt(value), 284 + 8 * index));
    expect([...(await vl.loadImg(temporaryFile('a.mgh', bytes))).data]).toEqual(values);
  });

  it('are streamed through a masker', async () => {
    const path = temporaryFile('a.mgz', gzipSync(bytesOf(series)));
    const labelsImg = await saved(await vl.newImgLike(path, [1, 1, ...Array(10).fill(0)]), 'aseg.mgz');
    const signals = await new vl.NiftiLabelsMasker({ labelsImg }).fitTransform(path);
    const { data } = series.values;
    expect([...signals.data]).toEqual([0, 12, 24].map((first) => (data[first] + data[first + 1]) / 2));
  });

  it("lie in FreeSurfer's coronal default if the RAS flag is unset", async () => {
    const { affine, header } = await vl.loadImg(edited((bytes) => bytes.writeInt16BE(0, 28)));
    expectClose(affine, [-1, 0, 0, 1.5, 0, 0, 1, -1, 0, -1, 0, 1, 0, 0, 0, 1], 0);
    expect(header.sformCode).toBe(0);
  });

  it('may have an intent beside the version, and need no footer', async () => {
    const bytes = bytesOf(series).subarray(0, 284 + 72);
    bytes.writeInt32BE(0x101, 0);
    const { data, header } = await vl.loadImg(temporaryFile('a.mgh', bytes));
    expect([[...data], header.timeUnit]).toEqual([series.values.data, null]);
  });

  it('are written in gzip as .mgz, with large integers intact', async () => {
    const path = await saved(
      image([2, 1, 1], (x) => 2 ** 24 + x),
      'a.mgz',
    );
    expect(gunzipSync(readFileSync(path)).readInt32BE(288)).toBe(2 ** 24 + 1);
  });

  it.each([
    [() => edited((bytes) => bytes.writeInt32LE(348, 0)), 'is not a FreeSurfer volume'],
    [() => edited((bytes) => bytes.writeInt32BE(9, 20)), 'RGB colours'],
    [() => edited((bytes) => bytes.writeInt32BE(0, 8)), 'the shape 3 × 0 × 2 × 3'],
    [() => edited((bytes) => bytes.writeFloatBE(0, 30)), 'its affine'],
    [() => temporaryFile('a.mgz', gzipSync(bytesOf(series).subarray(0, 300))), 'truncated'],
    [() => temporaryFile('a.mgh', bytesOf(series).subarray(0, 100)), 'inside its header'],
  ])('are refused %#', async (make, message) => {
    await expect(vl.loadImg(make())).rejects.toThrow(message);
  });
});

describe('overlays', () => {
  const overlay = (shape, name) =>
    saved({ ...image([96, 1, 1], (x) => x), shape, header: { timeStep: 2, timeUnit: 'sec' } }, name);
  const rows = Array.from({ length: 48 }, (_, vertex) => [vertex, 48 + vertex]);

  it.each([
    ['lh.a.mgh', [48, 1, 1, 2]],
    ['lh.a.mgz', [8, 1, 6, 2]],
    ['lh.a.nii.gz', [8, 1, 6, 2]],
    ['lh.a.nii', [48, 2]],
  ])('give vertices × samples from %s of the shape %j', async (name, shape) => {
    expect((await vl.loadSurfData(await overlay(shape, name))).to2DArray()).toEqual(rows);
  });

  it('may be folded over three axes if the mesh has that many vertices, and keep their TR', async () => {
    const path = await overlay([4, 4, 3, 2], 'lh.a.mgz');
    const { data, header } = await vl.loadSurfaceImg({ mesh: { left: ring(9) }, data: { left: path } });
    expect([data.left.to2DArray(), header]).toEqual([rows, { timeStep: 2000, timeUnit: 'msec' }]);
    await expect(vl.loadSurfData(path)).rejects.toThrow('Project it with volToSurf');
    await expect(vl.loadSurfMesh(path)).rejects.toThrow('holds no mesh');
  });

  it("may be in FreeSurfer's form for a vector that is too long for NIfTI-1", async () => {
    const header = readFileSync(
      await saved(
        image([1, 1, 1], () => 0, undefined, Uint8Array),
        'a.nii',
      ),
    ).subarray(0, 352);
    header.writeInt16LE(-1, 42);
    header.writeInt32LE(40_000, 144);
    const path = temporaryFile('lh.a.nii', Buffer.concat([header, Buffer.alloc(39_999), Buffer.of(7)]));
    const values = await vl.loadSurfData(path);
    expect([values.rows, values.columns, values.data.at(-1)]).toEqual([40_000, 1, 7]);
  });
});

describe('labels', () => {
  const label = (name, vertices, count = vertices.length) =>
    temporaryFile(
      name,
      `#!ascii label 7\r\n${count}\r\n${vertices.map((vertex) => `${vertex}  0.5 -1 2 0\r\n`).join('')}`,
    );
  const run = onRings((vertex) => vertex);
  const load = (left, right) => vl.loadSurfaceImg({ mesh: run.mesh, data: { left, right } });

  it('give their vertices, as in nilearn, with a warning if their count is another', async () => {
    expect([...(await vl.loadSurfData(label('a.label', [5, 1], 3))).data]).toEqual([5, 1]);
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringContaining('claims 3 vertices, but lists 2')]);
  });

  it('are a mask on a mesh', async () => {
    const maskImg = await load(label('lh.V1.label', [5, 1]), label('rh.V1.label', [2]));
    expect([...(await new vl.SurfaceMasker({ maskImg }).fitTransform(run)).data]).toEqual([1, 5, 50]);
    expect(warnings()).toEqual([]);
  });

  it('are an atlas in a list', async () => {
    const labelsImg = await load(
      [label('lh.V1.label', [5, 1]), label('lh.MT.label', [0])],
      [label('rh.V1.label', [2])],
    );
    const signals = await new vl.SurfaceLabelsMasker({ labelsImg }).fitTransform(run);
    expect([signals.names, [...signals.data]]).toEqual([
      ['lh.V1', 'lh.MT', 'rh.V1'],
      [3, 0, 50],
    ]);
  });

  it.each([
    [() => label('a.label', [48]), 'has the vertex 48, but the mesh has 48'],
    [() => label('a.label', [-1]), 'lists voxels'],
    [() => [label('a.label', [1]), label('b.label', [1])], 'cannot overlap'],
    [() => ['a.func.gii'], 'an atlas of .label files'],
    [() => temporaryFile('a.label', '#\n2\n1 0 0 0 0\n2'), 'has no coordinates'],
    [() => temporaryFile('a.label', 'index,name\n'), 'no FreeSurfer label'],
  ])('are refused %#', async (make, message) => {
    await expect(load(make(), run.data.right)).rejects.toThrow(message);
  });
});
