import { expect, it } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import { openSeries } from '../../src/image/open.js';
import * as vl from '../../src/index.js';
import { fitMasker, FittedMasker } from '../../src/maskers/fit-masker.js';
import { openSubjects } from '../../src/maskers/subjects.js';
import { SERIAL } from '../../src/parallel/map-tasks.js';
import { expectClose, image, noiseMatrix, scaling, warnings } from '../support/index.js';
import { head, onRings } from '../support/shapes.js';

const monitor = new Monitor();
const heads = [head(), head({ seed: 2, shift: 2 })];
const line = (values, firstVoxel = 0) => image([values.length, 1, 1], values, scaling(2, [2 * firstVoxel, 0, 0]));

it('reads a series raw or cleaned, as the masker alone does', async () => {
  const series = await openSeries(heads[0]);
  const options = { maskStrategy: 'epi', detrend: true };
  const confounds = noiseMatrix(12, 2);
  const fitted = await fitMasker({ settings: { mask: null, ...options } }, series, monitor);
  const raw = await vl.applyMask(heads[0], await vl.computeEpiMask(heads[0]));
  expectClose(await fitted.extract(series, monitor), raw, 0);
  expectClose(await new FittedMasker(fitted.masker, { detrend: false }).transform(series, monitor), raw, 0);
  expectClose(
    await fitted.transform(series, monitor, { confounds }),
    await new vl.NiftiMasker(options).fitTransform(heads[0], { confounds }),
    0,
  );
});

it.each([
  ['runs', vl.NiftiMasker],
  ['subjects', vl.MultiNiftiMasker],
])('gives %s one mask, and reads each through it', async (key, Masker) => {
  const subjects = await openSubjects(heads);
  const settings = { mask: null, maskStrategy: 'epi' };
  const fitted = await fitMasker({ settings }, { [key]: subjects, parallel: SERIAL }, monitor);
  const mask = await vl.computeMultiEpiMask(heads);
  expect([fitted.masker.constructor, fitted.masker.maskImg_.data]).toEqual([Masker, mask.data]);
  const prepared = await fitted.prepare(subjects, monitor, [{}, { sampleMask: [3] }]);
  const [first, second] = await fitted.readAll(prepared, SERIAL, monitor);
  expectClose(first, await vl.applyMask(heads[0], mask), 0);
  expectClose(second, (await vl.applyMask(heads[1], mask)).getRow(3), 0);
});

it('takes every element for a mask of false, and the kind of masker from the mask if there are no images', async () => {
  const all = await fitMasker({ settings: { mask: false } }, await openSeries(line([0, 0, 7])), monitor);
  const surface = await fitMasker({ settings: { mask: onRings(() => 1) } }, null, monitor);
  expect([all.masker.nElements_, surface.masker.constructor]).toEqual([3, vl.SurfaceMasker]);
});

it('warns of an option that the given masker overrules', async () => {
  const mask = new vl.NiftiMasker({ maskImg: line([1]) });
  await fitMasker({ settings: { mask, smoothingFwhm: 6 }, given: { smoothingFwhm: 6 } }, null, monitor);
  expect([warnings(), mask.isFitted]).toEqual([['VOXLEARN_IGNORED_OPTION'], false]);
});

it.each(['extract', 'transform'])(
  'unmasks on the regions of the first images to %s, whatever the masker reads before or after',
  async (method) => {
    const mask = await new vl.NiftiLabelsMasker({ labelsImg: line([1, 2, 3]) }).fit();
    await mask.transform(line([20, 30], 1));
    const series = await openSeries(line([10, 20]));
    const fitted = await fitMasker({ settings: { mask } }, series, monitor);
    const { data } = await fitted[method](series, monitor);
    await fitted[method](await openSeries(line([20, 30], 1)), monitor);
    await fitted.masker.transform(line([20, 30], 1));
    expect(Array.from(fitted.unmask(data).data)).toEqual([10, 20, 0]);
    expect(() => fitted.masker.inverseTransform(data)).toThrow('cannot tell which regions');
  },
);
