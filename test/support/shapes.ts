// More made-up inputs, the same as in `test/recorded/made_up.py`.
import { Matrix, SurfaceImage } from '../../src/index.js';
import { image, noise, scaling } from './index.js';

/** A bright ball in dim air, over 12 volumes. */
export function head({ seed = 1, shift = 0 } = {}) {
  const values = noise(13 * 13 * 11 * 12, seed);
  const valueAt = (x, y, z, t) =>
    20 + 500 * Number(Math.hypot(x - 5.5 - shift, y - 6, z - 5) < 4.6) + 10 * values[x + 13 * (y + 13 * (z + 11 * t))];
  return image([13, 13, 11, 12], valueAt, scaling(4));
}

const grid = scaling(5.3, [1.1, 2.1, 0.6]);

/** Regions in the head, on other grids than its own. */
export const REGIONS = {
  atlas: image([9, 9, 8], (x, y) => (Math.floor(x / 3) + 3 * Math.floor(y / 5)) * 2, grid),
  maps: image(
    [9, 9, 8, 3],
    noise(1944, 4).map((value) => Math.max(0, value)),
    grid,
  ),
  mask: image([8, 8, 7], (x, y) => Number(x + y < 11), scaling(6.1, [0.9, 0.7, 1.2])),
  spot: image([9, 9, 8], (x, y, z) => Number(Math.abs(x - 4) + Math.abs(y - 3) + Math.abs(z - 4) < 2), grid),
};

/** Options in which a string that names one of `images` stands for it. */
export function withImages(options, images) {
  return Object.fromEntries(
    Object.entries(options).map(([name, value]) => [name, name.endsWith('Img') ? images[value] : value]),
  );
}

/** A torus of 8 × 6 vertices. */
export function ring(size) {
  const places = Array.from({ length: 48 }, (_, vertex) => [Math.floor(vertex / 6), vertex % 6]);
  const coordinates = places.map(([around, across]) => {
    const radius = size + (size / 3) * Math.cos((across * Math.PI) / 3);
    const angle = (around * Math.PI) / 4 + 0.1;
    return [
      23 + radius * Math.cos(angle),
      25 + radius * Math.sin(angle),
      21 + (size / 3) * Math.sin((across * Math.PI) / 3),
    ];
  });
  const faces = (...steps) =>
    places.map(([around, across]) => steps.map(([i, j]) => ((around + i) % 8) * 6 + ((across + j) % 6)));
  return { coordinates, faces: [...faces([0, 0], [1, 0], [1, 1]), ...faces([0, 0], [1, 1], [0, 1])] };
}

/** An image on two rings, from 96 rows of values or from a function of the vertex. */
export function onRings(values) {
  const rows =
    values instanceof Matrix ? values.to2DArray() : Array.from({ length: 96 }, (_, vertex) => [Number(values(vertex))]);
  return new SurfaceImage({
    mesh: { left: ring(14), right: ring(9) },
    data: { left: rows.slice(0, 48), right: rows.slice(48) },
  });
}
