import { expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import { GroupAlignment, indexImg, PairwiseAlignment, scoreVoxelwise, TemplateAlignment } from '../../src/index.js';
import { GRID_MASK, rowsOf, viewer, viewerImage } from '../support/viewers.js';

const subjects = [1, 2, 3].map((seed) => viewer(60, 12, seed));
const train = subjects.map((subject) => rowsOf(subject, 0, 40));
const test = subjects.map((subject) => rowsOf(subject, 40, 60));
const labels = Array.from({ length: 12 }, (_, voxel) => voxel % 2);

const gainIn = ({ methods }) =>
  /was (\S+) before alignment and (\S+) after it/
    .exec(methods)
    .slice(1)
    .map((text) => +text.replace('−', '-'));

it('gives the held-out correlation of a pair, before and after', async () => {
  const pair = await new PairwiseAlignment({ method: 'procrustes', labels }).fit(train[0], train[1]);
  const report = await pair.generateReport({ heldOut: test.slice(0, 2) });
  const expected = [];
  for (const source of [test[0], await pair.transform(test[0])])
    expected.push(+mean(await scoreVoxelwise(test[1], source, 'corr')).toPrecision(2));
  expect(gainIn(report)).toEqual(expected);
  expect(report.methods).toContain(
    'Procrustes transform (Haxby et al., 2011), separately in each of 2 parcels of 6 voxels',
  );
  expect((await pair.generateReport()).methods).not.toContain('held-out');
  await expect(pair.generateReport({ heldOut: test })).rejects.toThrow("an entry for each of 'source', 'target'");
});

it.each(['procrustes', 'srm'])("matches a group's held-out samples by name, for %s", async (method) => {
  const group = await new GroupAlignment({ method }).fit({ a: train[0], b: train[1], c: train[2] });
  const [before, after] = gainIn(await group.generateReport({ heldOut: { c: test[2], a: test[0], b: test[1] } }));
  expect(after).toBeGreaterThan(Math.max(0, before) + 0.1);
  expect(gainIn(await group.generateReport({ heldOut: test }))).toEqual([before, after]);
});

it('maps the gain of a template of images', async () => {
  const halves = (first) =>
    Promise.all(
      [1, 2].map((seed) =>
        indexImg(
          viewerImage(40, seed),
          [...Array(20).keys()].map((at) => first + at),
        ),
      ),
    );
  const options = { alignmentMethod: 'procrustes', mask: GRID_MASK, clustering: 'ward', nPieces: 3, nBags: 2 };
  const report = await (
    await new TemplateAlignment(options).fit(await halves(0))
  ).generateReport({ heldOut: await halves(20), bgImg: null });
  expect(String(report)).toContain('How much the alignment raises the correlation.');
  expect(report.methods).toMatch(/each of 3 parcels.*Ward's.*2 times over.*2 rounds/);
});
