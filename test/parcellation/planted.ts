// Runs with known networks or parcels, on the 10 × 8 × 6 box. `record_networks.py` builds the same networks.
import { CiftiImage, Matrix, multiply, Random, smoothImg } from '../../src/index.js';
import { image, noiseMatrix, scaling } from '../support/index.js';

export const SHAPE = [10, 8, 6];
export const MASK = image(SHAPE, (x, y) => Number(x + y > 0), scaling(4));

export const blob = (shape, centre, width) =>
  image(shape, (...at) => Math.exp(-centre.reduce((total, value, axis) => total + (at[axis] - value) ** 2, 0) / width))
    .data;

/** Networks × voxels. */
export const MAPS = Matrix.from(
  [
    [2, 2, 1],
    [7, 2, 4],
    [4, 6, 3],
  ].map((centre) => blob(SHAPE, centre, 4)),
);
export const MAPS_IMG = image([...SHAPE, 3], MAPS.data, scaling(4));

/** Volumes × elements: the maps, each with a series of its own, and noise. */
export function mixed(maps, seed) {
  const jitter = noiseMatrix(20, maps.columns, seed + 50).data;
  const values = multiply(noiseMatrix(20, maps.rows, seed), maps).data.map(
    (value, at) => 100 + 3 * value + 0.5 * jitter[at],
  );
  return new Matrix(20, maps.columns, values);
}

export const networksRun = (seed) => image([...SHAPE, 20], mixed(MAPS, seed).data, scaling(4));

/** Volumes × elements, in which each label has a signal of its own under white noise of deviation `level`. */
export function parcelSignals(labels, seed, { volumes = 60, level = 1 } = {}) {
  const random = new Random(seed);
  const rows = Array.from({ length: volumes }, () => {
    const signals = new Map([...new Set(labels)].map((label) => [label, random.normal()]));
    return Array.from(labels, (label) => signals.get(label) + level * random.normal());
  });
  return Matrix.from(rows);
}

export function parcelsRun({ shape, affine, data }, seed, options?) {
  const signals = parcelSignals(data, seed, options);
  return image([...shape, signals.rows], signals.data, affine);
}

export function smoothNoise(seed, fwhm, volumes = 30) {
  const random = new Random(seed, 'noise');
  return smoothImg(
    image([...SHAPE, volumes], () => random.normal(), scaling(4)),
    fwhm,
  );
}

const RING = Array.from({ length: 48 }, (_, vertex) => vertex);
const CORTEX = ['LEFT', 'RIGHT'].map((side) => ({
  structure: `CIFTI_STRUCTURE_CORTEX_${side}`,
  vertices: RING,
  vertexCount: 48,
}));

/** Samples × 96 greyordinates, which lie on the two rings of `onRings`. */
export const onGreyordinates = (data) => new CiftiImage({ brainModels: CORTEX, data });

export function correlation(a, b) {
  const centred = (values) => {
    const mean = values.reduce((x, y) => x + y) / values.length;
    return Array.from(values, (value) => value - mean);
  };
  const [x, y] = [a, b].map(centred);
  return x.reduce((total, value, at) => total + value * y[at], 0) / Math.hypot(...x) / Math.hypot(...y);
}
