// The local maxima of a cluster.
import { groupBy, roundHalfEven } from '../../core/arrays.js';
import { labelComponents } from '../../image/components.js';
import { centreOf, distance, indicesOf } from '../../image/grid.js';
import { allNeighbours } from '../../image/morphology.js';
import type { Space } from '../../image/space.js';
import { VolumeSpace } from '../../image/volume-space.js';

/** A plateau counts once, at the voxel that is nearest to its middle. */
function middleOf(plateau: number[], space: Space): number {
  if (plateau.length === 1 || !(space instanceof VolumeSpace)) return plateau[0];
  const points = plateau.map((voxel) => indicesOf(space.grid.shape, voxel));
  const centre = centreOf(points).map(roundHalfEven);
  const gaps = points.map((point) => distance(point, centre));
  return plateau[gaps.reduce((best, gap, index) => (gap < gaps[best] ? index : best), 0)];
}

/** For each cluster of `labels`, which count from 1, its peaks from the highest down. `members` are in the space's order. */
export function peaksOf(
  heights: Float64Array,
  labels: Int32Array,
  members: Int32Array,
  space: Space,
): Map<number, number[]> {
  const around = space instanceof VolumeSpace ? allNeighbours(space.grid.shape) : space.neighbourhood();
  const found = new Int32Array(around.maxNeighbours);
  const maxima = new Int32Array(space.size);
  for (const element of members) {
    const near = found.subarray(0, around.find(element, found));
    const heightOf = (other: number): number => (labels[other] === labels[element] ? heights[other] : -Infinity);
    if (near.some((other) => heightOf(other) > heights[element])) continue;
    if (near.some((other) => heightOf(other) < heights[element])) maxima[element] = labels[element];
  }
  // As in nilearn, only the rim of a plateau counts toward its middle, unless the whole cluster is flat.
  const lowest = new Map<number, number>();
  const highest = new Map<number, number>();
  for (const element of members) {
    lowest.set(labels[element], Math.min(heights[element], lowest.get(labels[element]) ?? Infinity));
    highest.set(labels[element], Math.max(heights[element], highest.get(labels[element]) ?? -Infinity));
  }
  for (const element of members)
    if (lowest.get(labels[element]) === highest.get(labels[element])) maxima[element] = labels[element];
  const seeds = members.filter((element) => maxima[element] > 0);
  const plateaus = labelComponents(maxima, seeds, space.neighbourhood()).labels;
  const peaks = groupBy([...seeds], (element) => plateaus[element]).map((plateau) => middleOf(plateau, space));
  const clusters = groupBy(
    peaks.sort((a, b) => heights[b] - heights[a]),
    (peak) => labels[peak],
  );
  return new Map(clusters.map((clusterPeaks) => [labels[clusterPeaks[0]], clusterPeaks]));
}
