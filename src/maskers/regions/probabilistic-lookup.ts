// Names for the rows of a table of clusters from a probabilistic atlas, whose maps overlap.
import { indicesWhere, pick, type NumericArray } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { requireOverlap, resamplerBetween, type Located } from '../../image/resample-series.js';
import type { Series } from '../../image/series.js';

export interface RegionProbability {
  readonly name: string;
  /** From 0 to 1. */
  readonly probability: number;
}

export interface ProbabilisticAtlas {
  /** For each element of the target, the number from 1 of its highest map; 0 where none is above 0. */
  readonly labels: Int32Array;
  /**
   * The mean probability of each region that some elements reach, from the highest down. `null` if the maps are neither
   * probabilities nor percentages, as independent components are not.
   */
  readonly probabilitiesOf: ((elements: Int32Array) => RegionProbability[]) | null;
}

/** What stands for certainty in maps that run from `low` to `high`. An atlas has some voxel that is likelier in than out. */
function scaleOf(low: number, high: number): number | null {
  return [1, 100].find((scale) => low >= 0 && high > scale / 2 && high <= 1.001 * scale) ?? null;
}

/** Streams the maps onto the target's grid, by nearest neighbours, and keeps of each only what is above 0. */
export async function loadProbabilisticAtlas(
  maps: Series,
  names: readonly string[],
  target: Located,
  monitor: Monitor,
): Promise<ProbabilisticAtlas> {
  const resampler = maps.space.equals(target.space)
    ? null
    : resamplerBetween(maps, target, { interpolation: 'nearest', fill: 0, dtype: maps.dtype });
  if (resampler !== null) requireOverlap(resampler, maps, target);
  const labels = new Int32Array(target.space.size);
  const highest = new Float64Array(target.space.size);
  const regions: { elements: Int32Array; values: NumericArray }[] = [];
  let low = 0;
  let high = 0;
  for await (const [map, source] of maps.volumes()) {
    for (let element = 0; element < source.length; element++) {
      if (source[element] < low) low = source[element];
      if (source[element] > high) high = source[element];
    }
    const frame = resampler?.apply(source) ?? source;
    const elements = indicesWhere(frame.length, (element) => frame[element] > 0);
    for (const element of elements) {
      if (frame[element] <= highest[element]) continue;
      highest[element] = frame[element];
      labels[element] = map + 1;
    }
    regions.push({ elements, values: pick(frame, elements) });
    await monitor.yieldToEventLoop();
  }
  const scale = scaleOf(low, high);
  if (scale === null) return { labels, probabilitiesOf: null };

  function valueAt({ elements, values }: (typeof regions)[number], element: number): number {
    let first = 0;
    for (let end = elements.length; first < end;) {
      const middle = (first + end) >>> 1;
      if (elements[middle] < element) first = middle + 1;
      else end = middle;
    }
    return elements[first] === element ? values[first] : 0;
  }
  const probabilitiesOf = (elements: Int32Array): RegionProbability[] =>
    regions
      .map((region, map) => ({
        name: names[map],
        probability:
          elements.reduce((total, element) => total + valueAt(region, element), 0) / (scale * elements.length),
      }))
      .filter(({ probability }) => probability > 0)
      .sort((a, b) => b.probability - a.probability);
  return { labels, probabilitiesOf };
}
