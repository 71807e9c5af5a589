import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { image, scaling, warnings } from '../support/index.js';

describe('hemispheres that use the same labels', () => {
  const side = {
    coordinates: [
      [0, 0, 0],
      [1, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
    ],
    faces: [
      [0, 1, 2],
      [0, 1, 3],
      [0, 2, 3],
      [1, 2, 3],
    ],
  };
  const mesh = { left: side, right: side };
  const table = (...names) => names.map((name, position) => ({ index: position + 1, name }));
  const atlas = (labels = {}) =>
    new vl.SurfaceImage({ mesh, data: { left: [0, 1, 2, 2], right: [1, 1, 2, 0] }, labels });
  const differing = atlas({ left: table('L_visual', 'L_motor'), right: table('R_visual', 'R_parietal') });
  const alike = atlas({ left: table('visual', 'motor'), right: table('visual', 'motor') });
  const data = new vl.SurfaceImage({ mesh, data: { left: [9, 1, 2, 2], right: [10, 10, 20, 9] } });

  it('are pooled, with a warning if their names differ', async () => {
    await new vl.SurfaceLabelsMasker({ labelsImg: alike }).fitTransform(data);
    expect(warnings()).toEqual([]);
    const signals = await new vl.SurfaceLabelsMasker({ labelsImg: differing }).fitTransform(data);
    expect(signals.getRow(0)).toEqual([7, 8]);
    expect(warnings('VOXLEARN_MERGED_REGIONS')).toEqual([expect.stringMatching(/'R_visual'.*separateHemispheres/)]);
  });

  it.each([
    [{ labelsImg: differing }, ['L_visual', 'L_motor', 'R_visual', 'R_parietal']],
    [{ labelsImg: alike }, ['L_visual', 'L_motor', 'R_visual', 'R_motor']],
    [{ labelsImg: atlas() }, ['L_1', 'L_2', 'R_1', 'R_2']],
    [{ labelsImg: atlas(), lut: table(...'ABCDEFG') }, ['L_A', 'L_B', 'R_A', 'R_B']],
    [{ labelsImg: atlas(), lut: table(...'ABCD') }, [...'ABCD']],
    [{ labelsImg: atlas(), labels: ['Background', ...'ABCD'] }, [...'ABCD']],
  ])('are kept apart by separateHemispheres %#', async (options, names) => {
    const masker = new vl.SurfaceLabelsMasker({ ...options, separateHemispheres: true });
    const signals = await masker.fitTransform(data);
    expect([signals.names, signals.getRow(0), warnings()]).toEqual([names, [1, 2, 10, 20], []]);
    expect([...masker.inverseTransform(signals).data.right.data]).toEqual([10, 10, 20, 0]);
  });

  it("give a cluster its own side's name", async () => {
    const map = new vl.SurfaceImage({ mesh, data: { left: [0, 0, 0, 0], right: [0, 0, 5, 0] } });
    expect(Object.values((await vl.getClustersTable(map, 3, { atlas: differing }))[0])).toContain('R_parietal');
  });
});

describe('voxels that are 0 throughout', () => {
  const line = (...values) => image([values.length, 1, 1], values);
  const run = (...frames) => image([6, 1, 1, frames.length], frames.flat(), scaling(2), Int16Array);
  const partial = run([9, 9, 0, 0, 0, 5], [6, 6, 0, 0, 3, 0]);
  const labelsImg = line(1, 1, 1, 1, 2, 2);

  it.each([
    [new vl.NiftiLabelsMasker({ labelsImg }), [0.5, 1], 4.5],
    [
      new vl.NiftiMapsMasker({ mapsImg: run([1, 2, 1, 4, 0, 0], [0, 0, 0, 0, 1, 1]), strategy: 'weighted_mean' }),
      [3 / 8, 1],
      27 / 8,
    ],
    [
      new vl.NiftiSpheresMasker({
        seeds: [
          [3, 0, 0],
          [9, 0, 0],
        ],
        radius: 1.1,
      }),
      [0.5, 1],
      4.5,
    ],
  ])('lower the coverage, stay in the mean, and are warned of %#', async (masker, coverage, mean) => {
    const signals = await masker.fitTransform(partial);
    expect([[...masker.coverage_], signals.get(0, 0)]).toEqual([coverage, mean]);
    expect(warnings('VOXLEARN_PARTIAL_COVERAGE')).toEqual([expect.stringMatching(/In 1 region, .*maskImg/)]);
  });

  it('give no warning in a single map, which may be thresholded', async () => {
    const masker = new vl.NiftiLabelsMasker({ labelsImg });
    await masker.fitTransform(line(4, 0, 0, 0, 1, 1));
    expect([[...masker.coverage_], warnings()]).toEqual([[0.25, 1], []]);
  });

  it('give one warning for all subjects, and none once they are masked', async () => {
    const masker = new vl.MultiNiftiLabelsMasker({ labelsImg, nJobs: 1 });
    const masked = new vl.NiftiLabelsMasker({ labelsImg, maskImg: line(1, 1, 0, 0, 1, 1) });
    expect([(await masked.fitTransform(partial)).get(0, 0), warnings()]).toEqual([9, []]);
    await masker.fitTransform([partial, run([1, 1, 1, 1, 1, 1]), partial]);
    expect([...masker.coverage_]).toEqual([0.5, 1]);
    expect(warnings('VOXLEARN_PARTIAL_COVERAGE')).toEqual([expect.stringContaining('2 of the 3 images')]);
  });
});

it('warns when the opening removes most of a tissue mask', async () => {
  const grid = image([36, 44, 36], () => 1, scaling(4, [-70, -104, -60]));
  await vl.computeBrainMask(grid);
  await vl.computeBrainMask(grid, { maskType: 'wm', opening: false, connected: false });
  expect(warnings()).toEqual([]);
  await vl.computeBrainMask(grid, { maskType: 'gm' });
  expect(warnings('VOXLEARN_ERODED_MASK')).toEqual([expect.stringContaining('opening: false')]);
});
