// Maps of weights in the space of the images: which of them the mask leaves, and how a frame becomes their signals.
import * as v from 'valibot';
import { dtypeOf, indicesWhere, precisionFor, range, type FloatArray, type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { choice, flag, optional, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showList } from '../../core/wording.js';
import { layerOf, resampleMask } from '../../image/mask.js';
import { anyImageSchema, partOf } from '../../image/open.js';
import type { AnyImages, LoadedImage } from '../../image/image-types.js';
import { requireOverlap, resampleSeries, type Located } from '../../image/resample-series.js';
import { allocateFrames, type Series } from '../../image/series.js';
import type { PartInMemory } from '../../image/space.js';
import { allocateMatrix } from '../../linalg/matrix.js';
import { multiply } from '../../linalg/products.js';
import { copyFinite, rowOf } from '../../linalg/rearrange.js';
import type { SeriesPlan } from '../extraction.js';
import { imageOption } from '../options.js';
import { signalRows, type Signals } from '../unmask.js';
import { tileMaps, unmixingOf, type Mapped } from './mapped.js';
import { nameOptions } from './region-names.js';

export const mapOptions = {
  /** One volume of weights per region: a probabilistic atlas, or components. */
  mapsImg: optional<AnyImages>(
    v.union([anyImageSchema, v.pipe(v.array(anyImageSchema), v.nonEmpty())]),
    'an image, its path, a list of volumes',
  ),
  /** The maps' names, in their order; or a label file. */
  labels: nameOptions.labels,
  /** The maps' names as a table with the columns `index` and `name`, or the label file that came with the atlas. */
  lut: nameOptions.lut,
  /** A mask. Only the parts of the maps that are inside it count. */
  maskImg: imageOption,
  /** Fit all maps together to each volume; or take each map's weighted mean, which shares signal between maps that overlap. */
  strategy: choice(['least_squares', 'weighted_mean'], 'least_squares'),
  /** Accept maps that have weight in the same voxel. */
  allowOverlap: flag(true),
  /** Keep a column, of NaN, for each map that the mask leaves nothing of. */
  keepMaskedMaps: flag(false),
};

export type MapSettings = Resolved<typeof mapOptions>;

export interface MapState {
  /** On the grid of `fit`. */
  readonly maps: LoadedImage;
  readonly mask: LoadedImage | null;
  /** For each column of the latest call, the number of its map. */
  readonly kept: Int32Array;
  /** The name of every map, if the user gave any. */
  readonly names?: readonly string[];
  /** For each column of the latest call, once there have been images. */
  readonly coverage?: Float64Array;
}

export type MapsPlan = SeriesPlan & { readonly regions: Mapped };

/** Weights under this, which is float32's rounding of 1, do not count as an overlap. */
const NEGLIGIBLE_WEIGHT = 2 ** -23;

/** The maps in memory, in the target's space, with 0 for what is not finite. */
export async function resampleMaps(maps: Series, target: Located, monitor: Monitor): Promise<LoadedImage> {
  const precision = precisionFor(maps.dtype);
  const buffer = allocateFrames(maps.space.size, 1, precision) as FloatArray;
  let series = maps.dtype === precision ? maps.map((frame) => (copyFinite(frame, buffer), buffer), precision) : maps;
  if (!maps.space.equals(target.space)) {
    const moved = await resampleSeries(series, target, { interpolation: 'linear', rim: 'warn' }, monitor);
    requireOverlap(moved.resampler, maps, target);
    series = moved.series;
  }
  return series.space.anonymous().toImage(await series.read(monitor, precision), maps.length);
}

/** Maps and a mask in one space. */
export class MaskedMaps {
  readonly #part: PartInMemory;
  readonly #inside: NumericArray | null;
  /** Whether each map has any weight inside the mask. */
  readonly isPresent: Uint8Array;
  /** The sum of each map's absolute weights, inside the mask and outside. */
  readonly totalWeights: Float64Array;
  readonly #isCovered: Uint8Array;

  private constructor(maps: LoadedImage, mask: LoadedImage | null) {
    this.#part = partOf(maps, 'the maps');
    this.#inside = mask && resampleMask(layerOf(mask, 'the mask'), this.#part).frame;
    this.isPresent = new Uint8Array(this.#part.length);
    this.totalWeights = new Float64Array(this.#part.length);
    this.#isCovered = new Uint8Array(this.#part.space.size);
  }

  static async of(
    maps: LoadedImage,
    mask: LoadedImage | null,
    settings: MapSettings,
    monitor: Monitor,
  ): Promise<MaskedMaps> {
    const masked = new MaskedMaps(maps, mask);
    const part = masked.#part;
    const owners = new Int32Array(part.space.size);
    let map = 0;
    for (const frame of part.frames(range(part.length))) {
      masked.#addMap(map++, frame, owners, settings);
      await monitor.yieldToEventLoop();
    }
    if (!masked.isPresent.includes(1))
      throw new DataError(
        `All ${part.length} maps are 0 on the images' grid${mask ? ' inside the mask' : ''}: they do not overlap. Check that all are in one space.`,
      );
    return masked;
  }

  #addMap(map: number, frame: NumericArray, owners: Int32Array, { allowOverlap, strategy }: MapSettings): void {
    const inside = this.#inside;
    const { isPresent, totalWeights } = this;
    const isCovered = this.#isCovered;
    for (let element = 0; element < frame.length; element++) {
      const weight = frame[element];
      if (weight === 0) continue;
      totalWeights[map] += Math.abs(weight);
      if (inside?.[element] === 0) continue;
      isPresent[map] = isCovered[element] = 1;
      if (weight < 0 && strategy === 'weighted_mean') {
        throw new DataError(
          `Map ${map} has the weight ${weight}, and a mean needs weights of 0 or more. Threshold the maps, or use strategy: 'least_squares'.`,
        );
      }
      if (allowOverlap || Math.abs(weight) < NEGLIGIBLE_WEIGHT) continue;
      if (owners[element] > 0)
        throw new DataError(
          `The maps ${owners[element] - 1} and ${map} overlap, in the atlas or through resampling. Set allowOverlap: true.`,
        );
      owners[element] = map + 1;
    }
  }

  /** `columns` holds the number of each column's map. */
  async plan(columns: Int32Array, { strategy, keepMaskedMaps }: MapSettings, monitor: Monitor): Promise<MapsPlan> {
    const elements = indicesWhere(this.#isCovered.length, (element) => this.#isCovered[element] === 1);
    const tiles = await tileMaps(this.#part.frames(columns), elements, monitor);
    const { unmixing, rank } =
      strategy === 'least_squares'
        ? await unmixingOf(tiles, columns.length, monitor)
        : { unmixing: null, rank: Infinity };
    const absent = indicesWhere(columns.length, (column) => this.isPresent[columns[column]] === 0);
    const undefinedMaps = keepMaskedMaps ? absent : new Int32Array(0);
    if (absent.length > undefinedMaps.length) {
      const maps = showList(Array.from(absent, (column) => columns[column]));
      warn(
        'VOXLEARN_LOST_REGIONS',
        `${count(absent.length, 'map is', 'maps are')} 0 everywhere (${maps}), so their signals are ${unmixing ? 0 : NaN}.`,
      );
    }
    if (rank < columns.length - absent.length) {
      warn(
        'VOXLEARN_DEPENDENT_MAPS',
        `The ${columns.length - absent.length} maps are linearly dependent, with a rank of ${rank}, so some signals are not determined and the smallest solution is given. Remove the repeated maps, or use strategy: 'weighted_mean'.`,
      );
    }
    const regions = { kind: 'maps', elements, tiles, count: columns.length, unmixing, undefinedMaps } as const;
    return { space: this.#part.space, regions, inside: this.#inside, isRequested: true };
  }
}

/**
 * The sum of the maps, each times its signal. A column of NaN for a map that the mask removed adds nothing.
 * `columns` holds the number of each column's map, in any order.
 */
export function unmaskMaps(signals: Signals, { maps, mask }: MapState, columns: readonly number[]): LoadedImage {
  const { rows, frames } = signalRows(signals, columns.length, 'maps');
  const part = partOf(maps, 'the maps');
  const inside = mask && resampleMask(layerOf(mask, 'the mask'), part).frame;
  const weights = allocateMatrix(columns.length, part.space.size, precisionFor(part.dtype));
  const loadings = rows.clone();
  const ascending = Int32Array.from(columns).sort();
  let done = 0;
  for (const frame of part.frames(ascending)) {
    const column = columns.indexOf(ascending[done++]);
    const map = rowOf(weights, column);
    for (let element = 0; element < map.length; element++) if (inside?.[element] !== 0) map[element] = frame[element];
    if (map.every((weight) => weight === 0)) for (let row = 0; row < loadings.rows; row++) loadings.set(row, column, 0);
  }
  return part.space.toImage(multiply(loadings, weights, { precision: dtypeOf(rows.data) }).data, frames);
}
