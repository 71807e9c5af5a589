import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { PNG } from 'pngjs';
import { expect } from 'vitest';
import { applyAffine } from '../../src/image/grid.js';
import { image } from './index.js';

export const HOSTILE = ['</script><b>', '=1+1', '"><img src=x onerror=alert(1)>', "a&amp;'b"];

/** Every text of a figure with its anchor on the page, as an XML parser reads it. */
export function textsOf(figure) {
  const svg = figure.toSvg();
  expect(XMLValidator.validate(svg)).toBe(true);
  expect(svg).not.toMatch(/="[^"]{0,200}(NaN|Infinity|undefined)[^"]{0,200}"/);
  const options = { preserveOrder: true, ignoreAttributes: false, attributeNamePrefix: '', htmlEntities: true };
  const walk = (nodes, x, y) =>
    nodes.flatMap(({ ':@': attributes = {}, ...node }) => {
      const [[tag, children]] = Object.entries(node);
      if (tag === 'text') return { words: children[0]?.['#text'] ?? '', x: x + +attributes.x, y: y + +attributes.y };
      const [, dx = 0, dy = 0] = /^translate\((\S+) (\S+)\)$/.exec(attributes.transform) ?? [];
      return walk(children, x + +dx, y + +dy);
    });
  return walk(new XMLParser({ ...options, parseTagValue: false }).parse(svg), 0, 0);
}

export const wordsOf = (figure) => textsOf(figure).map(({ words }) => words);

export const pixelsOf = async (figure, dpi = 96) => PNG.sync.read(Buffer.from(await figure.toPng({ dpi })));

export const isRed = (red, green, blue) => red > green + 50 && red > blue + 50;
export const isBlue = (red, green, blue) => blue > red + 50 && blue > green + 20;

/** How many pixels of a decoded PNG pass a test, and where their centre is. */
export function spotOf({ width, data }, passes) {
  let count = 0;
  let x = 0;
  let y = 0;
  for (let pixel = 0; pixel < data.length / 4; pixel++) {
    if (!passes(data[4 * pixel], data[4 * pixel + 1], data[4 * pixel + 2])) continue;
    count++;
    x += pixel % width;
    y += Math.floor(pixel / width);
  }
  return { count, x: x / count, y: y / count };
}

/** The 48 ways to store a cube of 10 mm voxels around the origin, as its affines. */
export const ORIENTATIONS = ['012', '021', '102', '120', '201', '210'].flatMap((order) =>
  Array.from({ length: 8 }, (_, flips) => [
    ...[0, 1, 2].map((axis) => {
      const sign = (flips >> axis) & 1 ? -1 : 1;
      return [...[0, 1, 2].map((column) => (column === +order[axis] ? 10 * sign : 0)), -50 * sign];
    }),
    [0, 0, 0, 1],
  ]),
);

/** A ball of 5 in the left hemisphere, to the front and above, and one of −5 in the right, to the back and below. */
export function leftAndRight(affine = ORIENTATIONS[0]) {
  const valueAt = (...voxel) => {
    const [x, y, z] = applyAffine(affine, voxel);
    return 5 * (Number(Math.hypot(x + 30, y - 10, z - 20) < 19) - Number(Math.hypot(x - 30, y + 10, z) < 19));
  };
  return image([11, 11, 11], valueAt, affine);
}
