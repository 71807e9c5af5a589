import { expect, it } from 'vitest';
import { plotSurf, plotSurfRoi, SurfaceImage } from '../../src/index.js';
import { HOSTILE, isBlue, isRed, pixelsOf, spotOf, wordsOf } from '../support/figures.js';

/** An octahedron whose vertices point right, left, forwards, back, up and down. */
function octahedron(x) {
  const coordinates = [0, 1, 2].flatMap((axis) =>
    [30, -30].map((radius) => [x, 0, 0].with(axis, (axis ? 0 : x) + radius)),
  );
  return { coordinates, faces: [0, 1].flatMap((a) => [2, 3].flatMap((b) => [4, 5].map((c) => [a, b, c]))) };
}

const mesh = { left: octahedron(-35), right: octahedron(35) };
const PLAIN = { colorbar: false, threshold: 0.5, panelSize: 60, cmap: 'bwr', vmax: 1, vmin: -1 };
const all = (value) => Array(6).fill(value);

async function spots(figure) {
  const pixels = await pixelsOf(await figure);
  return [spotOf(pixels, isRed), spotOf(pixels, isBlue)];
}

it.each([
  ['dorsal', 'L · dorsal · R'],
  ['posterior', 'L · posterior · R'],
  ['ventral', 'R · ventral · L'],
  ['anterior', 'R · anterior · L'],
])('shows the left hemisphere on the side that the %s view names', async (view, caption) => {
  const figure = await plotSurf(mesh, { left: all(1), right: all(-1) }, { ...PLAIN, view });
  const [red, blue] = await spots(figure);
  expect(wordsOf(figure)).toEqual([caption]);
  expect(red.x < blue.x).toBe(caption.startsWith('L'));
});

it.each([
  ['left', 'lateral', 'blue'],
  ['left', 'medial', 'red'],
  ['right', 'lateral', 'red'],
  ['right', 'medial', 'blue'],
])('hides the far side in the %s %s view', async (side, view, seen) => {
  const figure = await plotSurf(mesh[side], [1, -1, 0, 0, 0, 0], { ...PLAIN, view });
  const [red, blue] = await spots(figure);
  expect(wordsOf(figure)[0].toLowerCase()).toBe(`${side} ${view}`);
  expect([red.count > 0, blue.count > 0]).toEqual([seen === 'red', seen === 'blue']);
});

it('has the nose at the left of a left lateral view', async () => {
  const [front, back] = await spots(plotSurf(mesh, [0, 0, 1, -1, 0, 0], { ...PLAIN, hemi: 'left', view: 'lateral' }));
  expect(front.x).toBeLessThan(back.x);
});

it('draws a SurfaceImage by itself, with the names of its regions', async () => {
  const labels = { left: [{ index: 1, name: HOSTILE[0] }], right: [{ index: 2, name: HOSTILE[1] }] };
  const atlas = new SurfaceImage({ mesh, data: { left: all(1), right: all(2) }, labels });
  const expected = ['Left lateral', 'Right lateral', 'Left medial', 'Right medial', ...HOSTILE.slice(0, 2)];
  expect(wordsOf(await plotSurfRoi(atlas, { panelSize: 50 }))).toEqual(expected);
});

it('notes an empty map, and refuses one of another length', async () => {
  expect((await plotSurf(mesh.left, all(NaN), PLAIN)).notes).toEqual(['Nothing to show: the map has no finite value.']);
  await expect(plotSurf(mesh.left, [1, 2])).rejects.toThrow('surfMap is 2 × 1, but the left mesh has 6 vertices');
  await expect(plotSurf(mesh, all(1))).rejects.toThrow('is for one hemisphere, but two are drawn');
  await expect(plotSurfRoi(mesh.left, all(0.5))).rejects.toThrow('labels must be integers');
});
