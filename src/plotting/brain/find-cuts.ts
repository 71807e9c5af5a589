// Finds the coordinates at which cuts show the most of a map or an atlas.
import { argmax, indicesWhere, mean, pick, sum } from '../../core/arrays.js';
import { labelComponents } from '../../image/components.js';
import { applyAffine, indicesOf, positionOf, triple, type Triple } from '../../image/grid.js';
import { faceNeighbours, largestComponent, voxelsInOrder } from '../../image/morphology.js';
import { smootherFor, type Smoother } from '../../image/smoothing.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { select } from '../../stats/order.js';
import { nonzeroMagnitudes } from '../drawing/color-scale.js';
import { labelsIn } from '../regions.js';
import { fieldOfView, thicknessOf, type Bounds, type Volume } from './volume.js';

/** A cluster is narrowed to the voxels above its mean only if there are more of them than this. */
const MIN_CORE_VOXELS = 50;

function centreOfMass({ shape, affine, data }: Volume, voxels: Int32Array): Triple {
  const moments = [0, 0, 0];
  const weights = Float64Array.from(voxels, (voxel) => Math.abs(data[voxel]));
  voxels.forEach((voxel, position) =>
    indicesOf(shape, voxel).forEach((index, axis) => (moments[axis] += index * weights[position])),
  );
  const total = sum(weights);
  return applyAffine(
    affine,
    moments.map((moment) => moment / total),
  );
}

function largestCluster({ shape, data }: Volume, voxels: Int32Array): Int32Array {
  const mask = new Uint8Array(data.length);
  for (const voxel of voxels) mask[voxel] = 1;
  const largest = largestComponent(shape, mask);
  return voxels.filter((voxel) => largest[voxel] === 1);
}

/** The centre of the strongest part of the largest cluster of a finite volume; `null` if it is all 0. */
export function clusterCentre(volume: Volume, threshold: number | null = null): Triple | null {
  const { data } = volume;
  const nonzero = indicesWhere(data.length, (voxel) => data[voxel] !== 0);
  if (nonzero.length === 0) return null;
  const cutoff = threshold ?? select(nonzeroMagnitudes(pick(data, nonzero)), Math.floor(nonzero.length * 0.01 * 80));
  // nilearn lowers the threshold by about 2ε, which rounding undoes except for small float64 values.
  const lowered =
    data instanceof Float32Array ? Math.fround(cutoff) : cutoff - 2 * Number.EPSILON * Math.min(1, cutoff);
  const above = nonzero.filter((voxel) => Math.abs(data[voxel]) > lowered);
  const active = above.length > 0 ? above : nonzero.filter((voxel) => Math.abs(data[voxel]) === lowered);
  if (active.length === 0) return centreOfMass(volume, nonzero);
  const cluster = largestCluster(volume, active);
  const level = Math.abs(mean(pick(data, cluster)));
  const core = cluster.filter((voxel) => Math.abs(data[voxel]) > level);
  return centreOfMass(volume, core.length > MIN_CORE_VOXELS ? largestCluster(volume, core) : cluster);
}

export function evenCuts({ low, high }: Bounds, axis: number, count: number): number[] {
  return Array.from({ length: count }, (_, cut) => low[axis] + ((high[axis] - low[axis]) * (cut + 1)) / (count + 1));
}

/** The coordinates of a volume's slices along a world axis, in ascending order. */
export function sliceCoordinates(volume: Volume, axis: number): number[] {
  const { low, high } = fieldOfView(volume);
  const thickness = thicknessOf(volume)[axis];
  const step = Math.max(...volume.affine[axis].slice(0, 3).map(Math.abs));
  const length = Math.round((high[axis] - low[axis] - thickness) / step) + 1;
  return Array.from({ length }, (_, slice) => low[axis] + thickness / 2 + slice * step);
}

/** Those of `sliceCoordinates` whose slices hold a value other than 0. */
export function occupiedSlices(volume: Volume, axis: number): number[] {
  const { shape, data } = volume;
  const slices = sliceCoordinates(volume, axis);
  const [alongI, alongJ, alongK, origin] = volume.affine[axis];
  const step = slices[1] - slices[0] || Infinity;
  const isOccupied = new Uint8Array(slices.length);
  for (let k = 0, voxel = 0; k < shape[2]; k++) {
    for (let j = 0; j < shape[1]; j++) {
      const start = origin + alongJ * j + alongK * k - slices[0];
      for (let i = 0; i < shape[0]; i++, voxel++)
        if (data[voxel] !== 0) isOccupied[Math.round((start + alongI * i) / step)] = 1;
    }
  }
  return slices.filter((_, slice) => isOccupied[slice] === 1);
}

/**
 * The coordinates of the slices of a finite volume with the highest peaks, kept `spacing` slices apart where possible.
 * With `among`, only those slices are chosen, even if they are fewer than `count`.
 */
export function peakCuts(
  volume: Volume,
  axis: number,
  count: number,
  spacing: number | null = null,
  among: number[] | null = null,
): number[] {
  const slices = sliceCoordinates(volume, axis);
  if (count >= (among ?? slices).length) return among ?? slices;
  const peaks = new Float64Array(slices.length);
  inWorkspace((workspace) => {
    const magnitudes = workspace.copy('float64', Float64Array.from(volume.data).map(Math.abs));
    (smootherFor(volume, 'fast') as Smoother)(workspace, magnitudes).forEach((magnitude, voxel) => {
      if (magnitude === 0) return;
      const slice = Math.round((positionOf(volume, voxel)[axis] - slices[0]) / (slices[1] - slices[0]));
      peaks[slice] = Math.max(peaks[slice], magnitude);
    });
  });
  for (const [slice, coordinate] of slices.entries()) if (among?.includes(coordinate) === false) peaks[slice] = 0;
  const minGap = spacing ?? Math.max(1, Math.floor((0.5 / count) * slices.length));
  const chosen: number[] = [];
  while (chosen.length < count) {
    const gaps = slices.map((_, slice) =>
      Math.min(slice + 1, slices.length - slice, ...chosen.map((other) => Math.abs(other - slice))),
    );
    const best = argmax(peaks.some((peak) => peak > 0) ? peaks : gaps);
    for (let slice = Math.max(0, best - minGap); slice < Math.min(slices.length, best + minGap); slice++)
      peaks[slice] *= slice === best ? 0 : 1e-3;
    chosen.push(best);
  }
  return chosen.sort((a, b) => a - b).map((slice) => slices[slice]);
}

/**
 * For each label but the background, in ascending order, the centre of its largest connected component: the largest in
 * the hemisphere `side`, if the region reaches into it.
 */
export function regionCentres(atlas: Volume, background: number, side: 'left' | 'right'): Map<number, Triple> {
  const { shape, data } = atlas;
  const labels = labelsIn(data, background);
  const ranks = new Map(labels.map((label, rank) => [label, rank]));
  // As in nilearn, the last slice that is not right of x = 0 counts as the right hemisphere.
  const midline = -thicknessOf(atlas)[0] * (1 - 1e-9);
  const isOnSide = (voxel: number): boolean => positionOf(atlas, voxel)[0] < midline === (side === 'left');
  // Components are found for each label and hemisphere. A label's code is higher in the preferred hemisphere.
  const kinds = Int32Array.from(data).map((label, voxel) =>
    label === background ? 0 : 1 + 2 * (ranks.get(label) as number) + Number(isOnSide(voxel)),
  );
  const voxels = voxelsInOrder(shape, kinds);
  const { labels: componentOf, sizes } = labelComponents(kinds, voxels, faceNeighbours(shape));
  const components = sizes.map((size) => ({ size, kind: 0, totals: [0, 0, 0] }));
  for (const voxel of voxels) {
    const component = components[componentOf[voxel] - 1];
    component.kind = kinds[voxel];
    indicesOf(shape, voxel).forEach((index, axis) => (component.totals[axis] += index));
  }
  const centres = new Map<number, Triple>();
  for (const { kind, size, totals } of components.sort((a, b) => b.kind - a.kind || b.size - a.size)) {
    const label = labels[(kind - 1) >> 1];
    const centre = triple((axis) => totals[axis] / size);
    if (!centres.has(label)) centres.set(label, applyAffine(atlas.affine, centre));
  }
  return new Map([...centres].reverse());
}
