import { indicesWhere, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { choice, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { warn } from '../core/warnings.js';
import { count, showList } from '../core/wording.js';
import { layerOf, loadMask, resampleMask, imageOf } from '../image/mask.js';
import type { Image } from '../image/nifti-image.js';
import { openSeries, partOf } from '../image/open.js';
import type { ImageOf, LoadedImage } from '../image/image-types.js';
import { Series } from '../image/series.js';
import type { SurfaceImage } from '../image/surface/surface-image.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import type { ExtractionPlan } from './extraction.js';
import type { Regions } from './record.js';
import { SURFACES, VOLUMES } from './kinds.js';
import { matchRegions, type Layout, type LayoutHistory } from './layout.js';
import { Masker } from './masker.js';
import { maskerOptions } from './options.js';
import type { Signals } from './unmask.js';
import { ALWAYS_ZERO, lowestShares, VALID, warnOfZeros } from './regions/coverage.js';
import { weightsWith } from './regions/mapped.js';
import {
  mapOptions,
  resampleMaps,
  unmaskMaps,
  MaskedMaps,
  type MapSettings,
  type MapsPlan,
  type MapState,
} from './regions/maps.js';
import { nameMaps } from './regions/region-names.js';
import type { Subject } from './subjects.js';

const mapsOptions = { ...mapOptions, ...maskerOptions };
const niftiOptions = {
  ...mapsOptions,
  /** Whose grid the others are resampled to. `null` refuses grids that differ. */
  resamplingTarget: choice(['data', 'mask', 'maps', null], 'data'),
};
const multiOptions = { ...niftiOptions, ...parallelOptions };

/** A masker with one column for each map of weights. */
export abstract class MapsMasker<Table extends typeof mapsOptions, Img> extends Masker<Table, MapState, Img> {
  /** The maps, on the grid that `fit` settled on. */
  get mapsImg_(): ImageOf<Img> {
    return this.stateFor('mapsImg_').maps as ImageOf<Img>;
  }

  /** The mask on the grid of `mapsImg_`, or `null` without one. */
  get maskImg_(): ImageOf<Img> | null {
    const { mask, maps } = this.stateFor('maskImg_');
    return mask && (imageOf(resampleMask(layerOf(mask, 'the mask'), partOf(maps))) as ImageOf<Img>);
  }

  /** The number of columns of the latest call. */
  get nElements_(): number {
    return this.stateFor('nElements_').kept.length;
  }

  /**
   * For each column, the share of its map's weight on the images' grid that is inside the mask, always finite, and not 0
   * throughout. The minimum over subjects; `null` before any `transform`.
   */
  get coverage_(): Float64Array | null {
    return this.stateFor('coverage_').coverage ?? null;
  }

  /** The names from `labels` or `lut`. Without them each ends in the number of its map, also when others have been dropped. */
  override getFeatureNamesOut(): string[] {
    const state = this.stateFor('getFeatureNamesOut');
    return this.#names(state, state.kept);
  }

  /**
   * The sum of `mapsImg_`'s maps, each times its signal. If images have lost different maps, columns are matched by
   * their `names`, or else by their number; signals that fit several earlier results are refused.
   * @param signals - one value per map, or samples × maps
   */
  inverseTransform(signals: Signals): ImageOf<Img> {
    return this.unmaskResult(signals) as ImageOf<Img>;
  }

  /** @internal `fit` without images, for finite floating-point maps and a mask that are in memory, on one grid. */
  fitLoaded(maps: LoadedImage, mask: LoadedImage): this {
    return this.fitted({ maps, mask, kept: range(partOf(maps).length) });
  }

  /** @internal */
  protected override unmask(signals: Signals, state: MapState & LayoutHistory, layout?: Layout): LoadedImage {
    const names = new Map(this.#names(state, range(partOf(state.maps).length)).entries());
    const columns =
      layout?.regions ?? matchRegions(signals, Array.from(state.kept), state, { names, keepOption: 'keepMaskedMaps' });
    return unmaskMaps(signals, state, columns);
  }

  /** @internal */
  protected override layoutOf({ kept }: MapState): Layout {
    return { regions: Array.from(kept) };
  }

  /** @internal */
  protected override async learn(subjects: Subject[], monitor: Monitor): Promise<MapState> {
    const { mapsImg, maskImg } = this.#settings;
    if (mapsImg === null) throw new OptionError(`${this.name} has no maps. Set mapsImg.`);
    const maps = await openSeries(mapsImg, 'the maps');
    const mask = maskImg === null ? null : await loadMask(maskImg, monitor);
    this.checkKind(maps);
    if (this.#target === 'mask' && mask === null)
      throw new OptionError("resamplingTarget is 'mask', but there is none. Set maskImg, or choose another target.");
    const series = subjects.map((subject) => subject.series);
    this.checkGrids(maps, [...series, mask ?? maps]);
    const shareOneSpace = series.length > 0 && series.every(({ space }) => space.equals(series[0].space));
    const target = this.#target === 'mask' ? mask : this.#target === 'data' && shareOneSpace ? series[0] : null;
    const names = await nameMaps(maps.length, this.#settings);
    const state = {
      ...(names && { names }),
      maps: await resampleMaps(maps, target ?? maps, monitor),
      mask: mask && imageOf(mask),
      kept: range(maps.length),
    };
    const masked = await MaskedMaps.of(state.maps, state.mask, this.#settings, monitor);
    return { ...state, kept: this.#columns(state, [masked]) };
  }

  /** @internal */
  protected override regionsOf(state: MapState): Regions {
    return { kind: 'maps', ...state };
  }

  /** @internal */
  protected override async planExtraction(
    state: MapState,
    series: Series[],
    monitor: Monitor,
  ): Promise<ExtractionPlan<MapState>> {
    const maps = new Series([partOf(state.maps, 'the maps')]);
    this.checkGrids(maps, series);
    const targets = series.map((images) => (this.#target === 'data' ? images : maps));
    const distinct = targets.filter(
      (target, index) => targets.findIndex(({ space }) => space.equals(target.space)) === index,
    );
    const masked: MaskedMaps[] = [];
    for (const target of distinct) {
      const resampled = target.space.equals(maps.space) ? state.maps : await resampleMaps(maps, target, monitor);
      masked.push(await MaskedMaps.of(resampled, state.mask, this.#settings, monitor));
    }
    const columns = this.#columns(state, masked);
    const plans: MapsPlan[] = [];
    for (const onGrid of masked) plans.push(await onGrid.plan(columns, this.#settings, monitor));
    const grids = targets.map((target) => distinct.findIndex(({ space }) => space.equals(target.space)));
    const names = this.#names(state, columns);
    function stateAfter(missing: Uint8Array[]): MapState {
      if (missing.length === 0) return { ...state, kept: columns, coverage: undefined };
      const weights = (status: number): Float64Array[] =>
        missing.map((statuses, subject) => weightsWith(status, plans[grids[subject]].regions, statuses));
      const valid = weights(VALID);
      const zeros = weights(ALWAYS_ZERO).map((zero, subject) =>
        zero.map((weight, column) => weight / (weight + valid[subject][column])),
      );
      warnOfZeros(zeros, names, `weighted ${maps.space.unit}`);
      const shares = valid.map((inside, subject) =>
        inside.map((weight, column) =>
          Math.min(1, weight / (masked[grids[subject]].totalWeights[columns[column]] || 1)),
        ),
      );
      return { ...state, kept: columns, coverage: lowestShares(shares) };
    }
    return { plans: grids.map((grid) => plans[grid]), names, stateAfter };
  }

  #names({ names }: MapState, maps: Int32Array): string[] {
    return names ? Array.from(maps, (map) => names[map]) : this.numbered(maps);
  }

  get #settings(): MapSettings {
    return this.options;
  }

  get #target(): Options<typeof niftiOptions>['resamplingTarget'] {
    return (this.options as Options<typeof niftiOptions>).resamplingTarget;
  }

  /** The maps that get a column. As in nilearn, only a mask in a volume can drop one. */
  #columns({ mask, kept: before }: MapState, masked: MaskedMaps[]): Int32Array {
    const mayDrop = mask !== null && this.kind === VOLUMES && !this.#settings.keepMaskedMaps;
    const columns = indicesWhere(
      masked[0].isPresent.length,
      (map) => !mayDrop || masked.some(({ isPresent }) => isPresent[map] === 1),
    );
    const lost = before.filter((map) => !columns.includes(map));
    if (lost.length > 0) {
      warn(
        'VOXLEARN_LOST_REGIONS',
        `The mask leaves nothing of ${count(lost.length, 'map')} (${showList(lost)}). They get no column; keepMaskedMaps would keep one, of NaN.`,
      );
    }
    return columns;
  }
}

/**
 * One signal for each of a set of maps in a volume, which may overlap: a 4-D image becomes volumes × maps.
 * @example const signals = await new NiftiMapsMasker({ mapsImg: 'components.nii.gz' }).fitTransform('bold.nii.gz');
 */
export class NiftiMapsMasker extends MapsMasker<typeof niftiOptions, Image> {
  static readonly savedAs: string = builtIn(this, 'NiftiMapsMasker');
  /** @internal */
  protected override readonly kind = VOLUMES;

  constructor(options: Options<typeof niftiOptions> = {}) {
    super(niftiOptions, options);
  }
}

/**
 * A `NiftiMapsMasker` for several runs or subjects, in parallel. Each gives volumes × maps, with the same columns.
 * @example
 * const masker = new MultiNiftiMapsMasker({ mapsImg: 'components.nii.gz' });
 * const [first, second] = await masker.fitTransform(['sub-01.nii.gz', 'sub-02.nii.gz']);
 */
export class MultiNiftiMapsMasker extends MapsMasker<typeof multiOptions, Image> {
  static readonly savedAs: string = builtIn(this, 'MultiNiftiMapsMasker');
  /** @internal */
  protected override readonly kind = VOLUMES;

  constructor(options: Options<typeof multiOptions> = {}) {
    super(multiOptions, options);
  }
}

/**
 * One signal for each of a set of maps on a mesh, which may overlap: samples × maps.
 * @example const signals = await new SurfaceMapsMasker({ mapsImg: surfaceMaps }).fitTransform(surfaceRun);
 */
export class SurfaceMapsMasker extends MapsMasker<typeof mapsOptions, SurfaceImage> {
  static readonly savedAs: string = builtIn(this, 'SurfaceMapsMasker');
  /** @internal */
  protected override readonly kind = SURFACES;

  constructor(options: Options<typeof mapsOptions> = {}) {
    super(mapsOptions, options);
  }
}
