// Where to cut an image so that what it holds is seen.
import { argmax, indicesWhere, mean, pick, sum } from '../../core/arrays.js';
import { labelComponents } from '../../image/components.js';
import { applyAffine, indicesOf, positionOf, triple, type Triple } from '../../image/grid.js';
import { faceNeighbours, largestComponent, voxelsInOrder } from '../../image/morphology.js';
import { smootherFor, type Smoother } from '../../image/smoothing.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { select } from '../../stats/order.js';
import { sizesOf } from '../drawing/color-scale.js';
import { labelsIn } from '../regions.js';
import { fieldOfView, thicknessOf, type Bounds, type Volume } from './volume.js';

/** A cluster is narrowed to its stronger part only if that has more voxels than this. */
const MIN_CORE = 50;

function centreOfMass({ shape, affine, data }: Volume, voxels: Int32Array): Triple {
  const moments = [0, 0, 0];
  const weights = Float64Array.from(voxels, (voxel) => Math.abs(data[voxel]));
  voxels.forEach((voxel, place) =>
    indicesOf(shape, voxel).forEach((index, axis) => (moments[axis] += index * weights[place])),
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
export function focusOf(volume: Volume, threshold: number | null = null): Triple | null {
  const { data } = volume;
  const present = indicesWhere(data.length, (voxel) => data[voxel] !== 0);
  if (present.length === 0) return null;
  const least = threshold ?? select(sizesOf(pick(data, present)), Math.floor(present.length * 0.01 * 80));
  // nilearn lowers the threshold by a hair, which rounding undoes for all but small float64 values.
  const lowered = data instanceof Float32Array ? Math.fround(least) : least - 2 * Number.EPSILON * Math.min(1, least);
  const above = present.filter((voxel) => Math.abs(data[voxel]) > lowered);
  const active = above.length > 0 ? above : present.filter((voxel) => Math.abs(data[voxel]) === lowered);
  if (active.length === 0) return centreOfMass(volume, present);
  const cluster = largestCluster(volume, active);
  const level = Math.abs(mean(pick(data, cluster)));
  const core = cluster.filter((voxel) => Math.abs(data[voxel]) > level);
  return centreOfMass(volume, core.length > MIN_CORE ? largestCluster(volume, core) : cluster);
}

export function evenCuts({ low, high }: Bounds, axis: number, count: number): number[] {
  return Array.from({ length: count }, (_, cut) => low[axis] + ((high[axis] - low[axis]) * (cut + 1)) / (count + 1));
}

/** Where a volume's layers lie along an axis of the world, in ascending order. */
export function layersOf(volume: Volume, axis: number): number[] {
  const { low, high } = fieldOfView(volume);
  const thickness = thicknessOf(volume)[axis];
  const step = Math.max(...volume.affine[axis].slice(0, 3).map(Math.abs));
  const length = Math.round((high[axis] - low[axis] - thickness) / step) + 1;
  return Array.from({ length }, (_, layer) => low[axis] + thickness / 2 + layer * step);
}

/** The layers of a finite volume with the highest peaks, kept `spacing` layers apart as long as there are such peaks. */
export function peakCuts(volume: Volume, axis: number, count: number, spacing: number | null = null): number[] {
  const layers = layersOf(volume, axis);
  if (count >= layers.length) return layers;
  const peaks = new Float64Array(layers.length);
  inWorkspace((workspace) => {
    const sizes = workspace.copy('float64', Float64Array.from(volume.data).map(Math.abs));
    (smootherFor(volume, 'fast') as Smoother)(workspace, sizes).forEach((size, voxel) => {
      if (size === 0) return;
      const layer = Math.round((positionOf(volume, voxel)[axis] - layers[0]) / (layers[1] - layers[0]));
      peaks[layer] = Math.max(peaks[layer], size);
    });
  });
  const reach = spacing ?? Math.max(1, Math.floor((0.5 / count) * layers.length));
  const chosen: number[] = [];
  while (chosen.length < count) {
    const gaps = layers.map((_, layer) =>
      Math.min(layer + 1, layers.length - layer, ...chosen.map((other) => Math.abs(other - layer))),
    );
    const best = argmax(peaks.some((peak) => peak > 0) ? peaks : gaps);
    for (let layer = Math.max(0, best - reach); layer < Math.min(layers.length, best + reach); layer++)
      peaks[layer] *= layer === best ? 0 : 1e-3;
    chosen.push(best);
  }
  return chosen.sort((a, b) => a - b).map((layer) => layers[layer]);
}

/** For each label but the background, in ascending order, the centre of its largest piece, on one side if it has any there. */
export function regionCentres(atlas: Volume, background: number, side: 'left' | 'right'): Map<number, Triple> {
  const { shape, data } = atlas;
  const labels = labelsIn(data, background);
  const ranks = new Map(labels.map((label, rank) => [label, rank]));
  // As in nilearn, the last layer that is not right of x = 0 goes with the right.
  const midline = -thicknessOf(atlas)[0] * (1 - 1e-9);
  const isOnSide = (voxel: number): boolean => positionOf(atlas, voxel)[0] < midline === (side === 'left');
  const kinds = Int32Array.from(data).map((label, voxel) =>
    label === background ? 0 : 1 + 2 * (ranks.get(label) as number) + Number(isOnSide(voxel)),
  );
  const voxels = voxelsInOrder(shape, kinds);
  const { labels: pieceOf, sizes } = labelComponents(kinds, voxels, faceNeighbours(shape));
  const pieces = sizes.map((size) => ({ size, kind: 0, totals: [0, 0, 0] }));
  for (const voxel of voxels) {
    const piece = pieces[pieceOf[voxel] - 1];
    piece.kind = kinds[voxel];
    indicesOf(shape, voxel).forEach((index, axis) => (piece.totals[axis] += index));
  }
  const centres = new Map<number, Triple>();
  for (const { kind, size, totals } of pieces.sort((a, b) => b.kind - a.kind || b.size - a.size)) {
    const label = labels[(kind - 1) >> 1];
    const centre = triple((axis) => totals[axis] / size);
    if (!centres.has(label)) centres.set(label, applyAffine(atlas.affine, centre));
  }
  return new Map([...centres].reverse());
}
