import { deflateSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, scaling, temporaryFile, warnings } from '../support/index.js';
import { head, onRings, ring } from '../support/shapes.js';

const expected = recorded('surface');
const fileOf = ({ name, file }) => temporaryFile(name, Buffer.from(file, 'base64'));
const annot = expected.valueFiles.at(-1);

function gifti(data, changes = {}) {
  const attributes = {
    DataType: 'NIFTI_TYPE_INT32',
    Dimensionality: 2,
    Dim0: 2,
    Dim1: 3,
    Encoding: 'ASCII',
    ArrayIndexingOrder: 'RowMajorOrder',
    ...changes,
  };
  const text = Object.entries(attributes).map(([name, value]) => `${name}="${value}"`);
  return temporaryFile(
    'a.func.gii',
    `<?xml version="1.0"?><GIFTI><DataArray ${text.join(' ')}><Data>${data}</Data></DataArray></GIFTI>`,
  );
}

describe('reading', () => {
  it.each(expected.valueFiles)('gives the values that the peers read from $name', async (example) => {
    expectClose(await vl.loadSurfData(fileOf(example)), example.values);
  });

  it.each(expected.meshFiles)('gives the mesh that nilearn reads from $name', async (example) => {
    const { coordinates, faces } = await vl.loadSurfMesh(fileOf(example));
    expectClose(coordinates, example.values[0]);
    expect(faces.to2DArray()).toEqual(example.values[1]);
  });

  const columns = Buffer.from(Int32Array.of(1, 4, 2, 5, 3, 6).buffer);
  it.each([
    ['1 4 2 5 3 6', {}],
    [columns.toString('base64'), { Encoding: 'Base64Binary' }],
    [
      deflateSync(Buffer.from(columns).swap32()).toString('base64'),
      { Encoding: 'GZipBase64Binary', Endian: 'BigEndian' },
    ],
  ])('turns a column-major array into rows %#', async (data, changes) => {
    expect(
      (await vl.loadSurfData(gifti(data, { ArrayIndexingOrder: 'ColumnMajorOrder', ...changes }))).to2DArray(),
    ).toEqual([
      [1, 2, 3],
      [4, 5, 6],
    ]);
  });

  it("gives an atlas's names to a masker", async () => {
    const labelsImg = await vl.loadSurfaceImg({ mesh: { left: ring(9) }, data: { left: fileOf(annot) } });
    const masker = await new vl.SurfaceLabelsMasker({ labelsImg }).fit();
    expect(masker.lut_.slice(1)).toEqual([
      { index: -1, name: 'unlabelled' },
      { index: 1, name: 'front', color: '#dc140a' },
      { index: 2, name: 'back', color: '#0a14dc' },
    ]);
  });

  it.each([
    [() => gifti('1 2 3'), 'claims 2 × 3 values, but holds 3'],
    [() => gifti('1 2 x 4 5 6'), "holds 'x'"],
    [() => gifti('', { Dim0: 2e9 }), 'over the limit'],
    [
      () => gifti(deflateSync(Buffer.alloc(1e6)).toString('base64'), { Encoding: 'GZipBase64Binary' }),
      'cannot be inflated to its stated size',
    ],
    [() => gifti('', { Encoding: 'ExternalFileBinary' }), 'ExternalFileBinary'],
    [() => temporaryFile('a.gii', '<GIFTI><DataArray>'), 'truncated'],
    [() => temporaryFile('a.gii', '<html>'), 'HTML page'],
    [() => temporaryFile('lh.annot', Buffer.from(annot.file, 'base64').subarray(0, 300)), 'truncated'],
    [() => fileOf(expected.meshFiles[1]), 'holds a mesh'],
  ])('refuses %#', async (make, message) => {
    await expect(vl.loadSurfData(make())).rejects.toThrow(message);
  });
});

describe('writing', () => {
  it.each(['ASCII', 'Base64Binary', 'GZipBase64Binary'])('keeps meshes and values in %s', async (encoding) => {
    const img = onRings(noiseMatrix(96, 3).set(0, 0, NaN));
    const sides = (ending) => ({ left: temporaryFile(`left${ending}`), right: temporaryFile(`right${ending}`) });
    const files = { data: sides('.func.gii'), mesh: sides('.surf.gii.gz') };
    await vl.saveSurfaceImg(img, files, { encoding });
    const loaded = await vl.loadSurfaceImg(files);
    for (const side of ['left', 'right']) {
      expect(loaded.data[side].data).toEqual(Float32Array.from(img.data[side].data));
      expectClose(Object.values(loaded.mesh[side]), Object.values(img.mesh[side]));
    }
  });

  it('keeps names and metadata as text', async () => {
    const text = '</Label> & "]]>" é &amp;';
    const path = temporaryFile('a.label.gii');
    const content = { labels: [{ index: 3, name: text, color: '#ff000080' }], metadata: { [text]: '007' } };
    await vl.saveGifti({ ...content, arrays: [{ shape: [1], data: Int32Array.of(3) }] }, path);
    expect(await vl.loadGifti(path)).toMatchObject(content);
  });
});

it.each([
  [{ mesh: { left: ring(9) }, data: { left: [1, 2] } }, 'data.left is 2 × 1, but its mesh has 48 vertices'],
  [{ mesh: { left: ring(9) }, data: { right: [1] } }, "mesh has 'left' and data has 'right'"],
  [{ mesh: { lh: ring(9) }, data: {} }, 'must be { left, right }'],
  [{ mesh: { left: { ...ring(9), faces: [[0, 1, 48]] } }, data: {} }, 'has the vertex 48'],
])('refuses a surface image %#', (parts, message) => {
  expect(() => new vl.SurfaceImage(parts)).toThrow(message);
});

it('smooths along the mesh as nilearn does', async () => {
  const { data } = await vl.indexImg(await vl.smoothImg(onRings(noiseMatrix(96, 20)), 15), 0);
  expectClose([data.left, data.right], expected.smoothed);
});

describe('volToSurf', () => {
  it.each(expected.projections)('equals nilearn with $options', async ({ options, texture }) => {
    const settings = { ...options, innerMesh: options.innerMesh && ring(9) };
    expectClose(await vl.volToSurf(await vl.indexImg(head(), [0, 1]), ring(14), settings), texture);
  });

  it('samples a ball evenly: the mean of a slope is its value at the centre, and that of r² is near 3/5 of the radius²', async () => {
    const mesh = {
      coordinates: [
        [10, 10, 10],
        [9, 9, 9],
        [11, 9, 9],
      ],
      faces: [[0, 1, 2]],
    };
    const atCentre = async (valueAt) =>
      (
        await vl.volToSurf(image([21, 21, 21], valueAt, scaling(1)), mesh, { kind: 'ball', radius: 8, nSamples: 80 })
      ).get(0, 0);
    expect(Math.abs((await atCentre((x) => x)) - 10)).toBeLessThan(0.2);
    expect(
      Math.abs((await atCentre((x, y, z) => (x - 10) ** 2 + (y - 10) ** 2 + (z - 10) ** 2)) / 64 - 0.6),
    ).toBeLessThan(0.06);
  });

  it('counts the vertices that a mask leaves without a sample, and refuses a mesh that misses the image', async () => {
    const texture = await vl.volToSurf(head(), ring(14), {
      maskImg: image([13, 13, 11], (x) => Number(x < 6), scaling(4)),
    });
    expect(warnings('VOXLEARN_NON_FINITE')).toEqual([
      expect.stringContaining(`${texture.getColumn(0).filter(Number.isNaN).length} of 48 vertices`),
    ]);
    await expect(
      vl.volToSurf(
        image([2, 2, 2], () => 1),
        ring(14),
      ),
    ).rejects.toThrow('does not overlap');
  });
});
