import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { choice, flag, type Options, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { layerOf, resampleMask, imageOf } from '../image/mask.js';
import type { Image } from '../image/nifti-image.js';
import type { ImageOf, LoadedImage } from '../image/image-types.js';
import type { Located } from '../image/resample-series.js';
import type { Series } from '../image/series.js';
import type { SurfaceImage } from '../image/surface/surface-image.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import type { ExtractionPlan } from './extraction.js';
import type { Regions } from './record.js';
import { SURFACES, VOLUMES } from './kinds.js';
import type { Layout } from './layout.js';
import { Masker } from './masker.js';
import { maskerOptions } from './options.js';
import type { Signals } from './unmask.js';
import {
  planParcels,
  columnsOf,
  learnParcels,
  unmaskParcels,
  parcelOptions,
  type ParcelState,
} from './regions/parcels.js';
import type { LookupRow } from './regions/region-names.js';
import type { Subject } from './subjects.js';

const labelsOptions = { ...parcelOptions, ...maskerOptions };
const niftiOptions = {
  ...labelsOptions,
  /** Whose grid the others are resampled to. `null` refuses grids that differ. */
  resamplingTarget: choice(['data', 'labels', null], 'data'),
};
const multiOptions = { ...niftiOptions, ...parallelOptions };
const surfaceOptions = {
  ...labelsOptions,
  /** Make two regions of a label that both hemispheres use. The right one's labels then follow the left one's. */
  separateHemispheres: flag(false),
};

/** A masker with one column for each region of an atlas. Its attributes describe the columns of the latest call. */
export abstract class LabelsMasker<Table extends typeof labelsOptions, Img> extends Masker<Table, ParcelState, Img> {
  /** The atlas, on the grid of the images that `fit` was given. */
  get labelsImg_(): ImageOf<Img> {
    return this.stateFor('labelsImg_').labelsImg as ImageOf<Img>;
  }

  /** The mask on the grid of `labelsImg_`, or `null` without one. */
  get maskImg_(): ImageOf<Img> | null {
    const { mask, labelsImg } = this.stateFor('maskImg_');
    return (
      mask && (imageOf(resampleMask(layerOf(mask, 'the mask'), layerOf(labelsImg, 'the labels image'))) as ImageOf<Img>)
    );
  }

  /** The atlas as it was applied: resampled and masked. */
  get regionAtlas_(): ImageOf<Img> {
    return this.stateFor('regionAtlas_').regionAtlas as ImageOf<Img>;
  }

  /** The number of columns of the latest call. */
  get nElements_(): number {
    return this.stateFor('nElements_').labels.length;
  }

  /** The index and the name of the background, if the atlas has any, and then of each column. */
  get lut_(): LookupRow[] {
    const state = this.stateFor('lut_');
    const hasBackground = layerOf(state.regionAtlas, 'the labels image').frame.includes(state.background);
    return [...(hasBackground ? [{ index: state.background, name: 'Background' }] : []), ...columnsOf(state)];
  }

  /** The indices in `lut_`. */
  get labels_(): number[] {
    return this.lut_.map(({ index }) => index);
  }

  /** Each column's label, under the column's number; and the background's, under `background`. */
  get regionIds_(): Record<string, number> {
    const { labels, background } = this.stateFor('regionIds_');
    return { ...Object.fromEntries(labels.entries()), ...(this.labels_.length > labels.length && { background }) };
  }

  /** Each column's name, under the column's number. */
  get regionNames_(): Record<number, string> {
    return Object.fromEntries(this.getFeatureNamesOut().entries());
  }

  /** For each column, the share of its region that is inside the images and the mask, always finite, and not 0 throughout. The minimum over subjects. */
  get coverage_(): Float64Array {
    return this.stateFor('coverage_').coverage;
  }

  /** The name of each column's region, in the latest call. */
  override getFeatureNamesOut(): string[] {
    return columnsOf(this.stateFor('getFeatureNamesOut')).map(({ name }) => name);
  }

  /**
   * The image in which each region of `labelsImg_` holds its signal. If images have lost different regions, columns are
   * matched by their `names`, or else by their number; signals that fit several earlier results are refused.
   * @param signals - one value per region, or samples × regions
   */
  inverseTransform(signals: Signals): ImageOf<Img> {
    return this.unmaskResult(signals) as ImageOf<Img>;
  }

  /** @internal */
  protected override unmask(signals: Signals, state: ParcelState, layout?: Layout): LoadedImage {
    return unmaskParcels(signals, state, layout);
  }

  /** @internal */
  protected override layoutOf({ labels }: ParcelState): Layout {
    return { regions: labels };
  }

  /** @internal */
  protected override learn(subjects: Subject[], monitor: Monitor): Promise<ParcelState> {
    const settings: Resolved<typeof labelsOptions> = this.options;
    if (settings.labelsImg === null) throw new OptionError(`${this.name} has no atlas. Set labelsImg.`);
    const series = subjects.map((subject) => subject.series);
    return learnParcels(settings.labelsImg, settings, (atlas, mask) => this.#targets(atlas, mask, series), monitor);
  }

  /** @internal */
  protected override regionsOf(state: ParcelState): Regions {
    return { kind: 'labels', ...state };
  }

  /** @internal */
  protected override planExtraction(state: ParcelState, series: Series[]): ExtractionPlan<ParcelState> {
    const targets = this.#targets(layerOf(state.atlas, 'the labels image'), null, series);
    const { plans, ...rest } = planParcels(state, targets, this.options);
    return { ...rest, plans: plans.map((plan) => Object.assign(plan, { isRequested: true })) };
  }

  #targets(atlas: Located, mask: Located | null, series: Series[]): Located[] {
    this.checkKind(atlas);
    const target = (this.options as Options<typeof niftiOptions>).resamplingTarget;
    this.checkGrids(atlas, [...series, mask ?? atlas]);
    return series.length === 0 ? [atlas] : series.map((images) => (target === 'labels' ? atlas : images));
  }
}

/**
 * One signal for each region of an atlas in a volume: a 4-D image becomes volumes × regions.
 * @example
 * const masker = new NiftiLabelsMasker({ labelsImg: 'atlas.nii.gz', lut: 'atlas.tsv', standardize: true });
 * const signals = await masker.fitTransform('bold.nii.gz', { confounds: 'motion.tsv' });
 */
export class NiftiLabelsMasker extends LabelsMasker<typeof niftiOptions, Image> {
  static readonly savedAs: string = builtIn(this, 'NiftiLabelsMasker');
  /** @internal */
  protected override readonly kind = VOLUMES;

  constructor(options: Options<typeof niftiOptions> = {}) {
    super(niftiOptions, options);
  }
}

/**
 * A `NiftiLabelsMasker` for several runs or subjects, in parallel. Each gives volumes × regions, with the same columns.
 * @example
 * const masker = new MultiNiftiLabelsMasker({ labelsImg: 'atlas.nii.gz' });
 * const [first, second] = await masker.fitTransform(['sub-01.nii.gz', 'sub-02.nii.gz']);
 */
export class MultiNiftiLabelsMasker extends LabelsMasker<typeof multiOptions, Image> {
  static readonly savedAs: string = builtIn(this, 'MultiNiftiLabelsMasker');
  /** @internal */
  protected override readonly kind = VOLUMES;

  constructor(options: Options<typeof multiOptions> = {}) {
    super(multiOptions, options);
  }
}

/**
 * One signal for each region of an atlas on a mesh: samples × regions. A label that both hemispheres use is one region,
 * unless `separateHemispheres` is set.
 * @example const signals = await new SurfaceLabelsMasker({ labelsImg: surfaceAtlas }).fitTransform(surfaceRun);
 */
export class SurfaceLabelsMasker extends LabelsMasker<typeof surfaceOptions, SurfaceImage> {
  static readonly savedAs: string = builtIn(this, 'SurfaceLabelsMasker');
  /** @internal */
  protected override readonly kind = SURFACES;

  constructor(options: Options<typeof surfaceOptions> = {}) {
    super(surfaceOptions, options);
  }
}
