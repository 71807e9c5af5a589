import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { noiseMatrix, temporaryFile, warnings } from '../support/index.js';
import { onRings, ring } from '../support/shapes.js';

const run = onRings(noiseMatrix(96, 2));
const sides = (ending) => ({ left: temporaryFile(`a${ending}`), right: temporaryFile(`b${ending}`) });

async function saved(img, ending = '.func.gii') {
  const files = { data: sides(ending), mesh: sides('.surf.gii') };
  await vl.saveSurfaceImg(img, files);
  return files;
}

it.each([
  { header: { timeStep: 720, timeUnit: 'msec' } },
  { header: { intentCode: 4, intentParameters: [2, 30, 0] } },
  { mapNames: { left: ['faces', '01'], right: ['a & b', ''] } },
  { anatomy: { left: { AnatomicalStructurePrimary: 'Cerebellum' }, right: { GeometricType: 'Inflated' } } },
])('keeps %j through a round trip', async (description) => {
  const loaded = await vl.loadSurfaceImg(await saved(new vl.SurfaceImage({ ...run, ...description })));
  const { header, mapNames, anatomy } = loaded;
  expect({ header, mapNames, anatomy }).toEqual({ header: {}, mapNames: {}, anatomy: {}, ...description });
  expect(warnings()).toEqual([]);
});

it('selects the names of maps with the maps', async () => {
  const img = new vl.SurfaceImage({ ...run, mapNames: { left: ['faces', 'houses'] } });
  expect((await vl.indexImg(img, [1, 0])).mapNames).toEqual({ left: ['houses', 'faces'] });
  expect((await vl.meanImg(img)).mapNames).toEqual({});
});

it('reads a TimeStep in seconds, and warns if the hemispheres differ in it', async () => {
  const data = sides('.func.gii');
  const array = (TimeStep) => ({ arrays: [{ shape: [48], data: new Float32Array(48), metadata: { TimeStep } }] });
  await vl.saveGifti(array('2.0'), data.left);
  await vl.saveGifti(array('2000'), data.right);
  expect((await vl.loadSurfaceImg({ mesh: run.mesh, data })).header).toEqual({ timeStep: 2, timeUnit: 'sec' });
  await vl.saveGifti(array('800'), data.right);
  expect((await vl.loadSurfaceImg({ mesh: run.mesh, data })).header).toEqual({});
  expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringContaining('different TRs')]);
});

it("states a mesh's structure with its points, and gives a .label.gii integers and a table", async () => {
  const { data, mesh } = await saved(
    onRings((vertex) => vertex % 3),
    '.label.gii',
  );
  expect((await vl.loadGifti(mesh.right)).arrays[0].metadata).toEqual({ AnatomicalStructurePrimary: 'CortexRight' });
  const { arrays, labels } = await vl.loadGifti(data.left);
  expect([arrays[0].intent, arrays[0].data.slice(0, 3)]).toEqual(['NIFTI_INTENT_LABEL', Int32Array.of(0, 1, 2)]);
  expect(labels).toEqual([
    { index: 0, name: '???', color: '#ffffff00' },
    ...[1, 2].map((index) => ({ index, name: String(index), color: expect.stringMatching(/^#[\da-f]{6}$/) })),
  ]);
});

it.each([
  ['data', '.label.gii', '.func.gii'],
  ['data', '.surf.gii', '.func.gii'],
  ['mesh', '.func.gii', '.surf.gii'],
])('writes %s to a %s as to a %s, with a warning', async (kind, ending, fitting) => {
  const [misnamed, named] = [ending, fitting].map(sides);
  for (const files of [misnamed, named]) await vl.saveSurfaceImg(run, { [kind]: files });
  expect(await vl.loadGifti(misnamed.left)).toEqual(await vl.loadGifti(named.left));
  expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringContaining(`end its name with ${fitting}`)]);
});

it('refuses the ending of another format', async () => {
  await expect(vl.saveSurfaceImg(run, { data: sides('.mgz') })).rejects.toThrow('Cannot write GIFTI');
});

it('keeps the large labels of an atlas in a .func.gii', async () => {
  const index = 2 ** 24 + 1;
  const parts = { mesh: { left: run.mesh.left }, labels: { left: [{ index, name: 'a' }] } };
  const left = temporaryFile('a.func.gii');
  const data = { left: new Float64Array(48).fill(index) };
  await vl.saveSurfaceImg(new vl.SurfaceImage({ ...parts, data }), { data: { left } });
  expect((await vl.loadGifti(left)).arrays[0].data[0]).toBe(index);
});

it('takes other samples in place of those that had names', () => {
  const named = new vl.SurfaceImage({ ...run, mapNames: { left: ['faces', 'houses'] } });
  const { data } = onRings(noiseMatrix(96, 3));
  expect(new vl.SurfaceImage({ ...named, data }).mapNames).toEqual({});
});

it('warns once of files that state the other hemisphere', async () => {
  const { data, mesh } = await saved(run);
  await vl.loadSurfaceImg({ mesh: { left: mesh.right, right: mesh.right }, data: { ...data, right: data.left } });
  expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([
    expect.stringMatching(
      /b.surf.gii is given as the left .* CortexRight.*a.func.gii is given as the right .* CortexLeft/,
    ),
  ]);
});

it.each(['lh.a.gii', 'sub-1_hemi-L_bold.func.gii', 'S1200.L.sulc.shape.gii'])(
  'warns of %s as the right hemisphere',
  async (name) => {
    const right = temporaryFile(name);
    await vl.saveSurfaceImg(run, { data: { right } });
    await vl.saveGifti({ arrays: [{ shape: [48], data: new Float32Array(48) }] }, right);
    await vl.loadSurfaceImg({ mesh: { right: ring(9) }, data: { right } });
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual(
      ['written', 'given'].map((action) =>
        expect.stringContaining(`${action} as the right hemisphere, but is named for the left`),
      ),
    );
  },
);
