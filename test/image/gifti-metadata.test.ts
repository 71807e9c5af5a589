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
  [{ data: 'a.label.gii' }, 'which are integers'],
  [{ data: 'a.surf.gii' }, 'is a name for a mesh'],
  [{ mesh: 'a.func.gii' }, 'is a name for values'],
  [{ data: 'a.mgz' }, 'Cannot write GIFTI'],
])('refuses the name in %j', async (names, message) => {
  const [[kind, name]] = Object.entries(names);
  await expect(vl.saveSurfaceImg(run, { [kind]: { left: temporaryFile(name) } })).rejects.toThrow(message);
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
