import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { CiftiImage } from '../image/cifti/cifti-image.js';
import { CiftiSpace } from '../image/cifti/cifti-space.js';
import type { LoadedImage } from '../image/image-types.js';
import { layerOf, loadMask, resampleMask, imageOf, type Layer } from '../image/mask.js';
import type { Series } from '../image/series.js';
import { planElements, elementCount, type ElementState } from './element-masker.js';
import type { ExtractionPlan } from './extraction.js';
import type { Regions } from './record.js';
import { GREYORDINATES } from './kinds.js';
import type { Layout } from './layout.js';
import { Masker } from './masker.js';
import { maskerOptions } from './options.js';
import { unmaskElements, type Signals } from './unmask.js';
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

const ciftiOptions = { ...parcelOptions, ...maskerOptions };

type State = ElementState | ParcelState;

const hasParcels = (state: State): state is ParcelState => 'atlas' in state;

/** The name of each column, if the files are parcellated already. */
function parcelNamesOf({ mask }: ElementState): string[] | null {
  const { space, frame } = layerOf(mask, 'the mask');
  return (space instanceof CiftiSpace && space.parcelNames?.filter((_, parcel) => frame[parcel] !== 0)) || null;
}

/**
 * Turns CIFTI files into samples × greyordinates or, given a .dlabel as `labelsImg`, into samples × parcels.
 * @example const signals = await new CiftiMasker({ labelsImg: 'atlas.dlabel.nii' }).fitTransform('rest.dtseries.nii');
 */
export class CiftiMasker extends Masker<typeof ciftiOptions, State, string | CiftiImage> {
  static readonly savedAs: string = builtIn(this, 'CiftiMasker');
  /** @internal */
  protected override readonly kind = GREYORDINATES;

  constructor(options: Options<typeof ciftiOptions> = {}) {
    super(ciftiOptions, options);
  }

  /** The mask that is applied; `null` for parcels without `maskImg`. */
  get maskImg_(): CiftiImage | null {
    return this.stateFor('maskImg_').mask as CiftiImage | null;
  }

  /** The number of columns: greyordinates, or the parcels of the latest call. */
  get nElements_(): number {
    const state = this.stateFor('nElements_');
    return hasParcels(state) ? state.labels.length : elementCount(state);
  }

  /** The index, the name and the colour of each column's parcel; `null` without `labelsImg`. */
  get lut_(): LookupRow[] | null {
    const state = this.stateFor('lut_');
    return hasParcels(state) ? columnsOf(state) : null;
  }

  /** For each column, the share of its parcel that the files and the mask have, and that is always finite and not 0 throughout. */
  get coverage_(): Float64Array | null {
    const state = this.stateFor('coverage_');
    return hasParcels(state) ? state.coverage : null;
  }

  /** The name of each column's parcel, or the class's name and the column's number. */
  override getFeatureNamesOut(): string[] {
    const state = this.stateFor('getFeatureNamesOut');
    if (hasParcels(state)) return columnsOf(state).map(({ name }) => name);
    return parcelNamesOf(state) ?? this.numbered(range(this.nElements_));
  }

  /**
   * The signals on greyordinates, for `saveCifti`. Parcels are matched to columns as by a labels masker.
   * @param signals - one value per column, or samples × columns
   */
  inverseTransform(signals: Signals): CiftiImage {
    return this.unmaskResult(signals) as CiftiImage;
  }

  /** @internal */
  protected override unmask(signals: Signals, state: State, layout?: Layout): LoadedImage {
    return hasParcels(state)
      ? unmaskParcels(signals, state, layout)
      : unmaskElements(signals, layerOf(state.mask, 'the mask'));
  }

  /** @internal */
  protected override layoutOf(state: State): Layout | null {
    return hasParcels(state) ? { regions: state.labels } : null;
  }

  /** @internal */
  protected override async learn(subjects: Subject[], monitor: Monitor): Promise<State> {
    const { labelsImg, maskImg } = this.options;
    const series = subjects.at(0)?.series;
    if (labelsImg !== null) {
      const targetsFor = (atlas: Layer): (Layer | Series)[] => (this.checkKind(atlas), [series ?? atlas]);
      return learnParcels(labelsImg, this.options, targetsFor, monitor);
    }
    if (maskImg !== null) {
      const mask = await loadMask(maskImg, monitor);
      this.checkKind(mask);
      return { mask: imageOf({ space: (series ?? mask).space, frame: resampleMask(mask, series ?? mask).frame }) };
    }
    if (series === undefined)
      throw new DataError('CiftiMasker does not know its greyordinates. Give fit a file, or set maskImg or labelsImg.');
    return { mask: imageOf({ space: series.space, frame: new Uint8Array(series.space.size).fill(1) }) };
  }

  /** @internal */
  protected override regionsOf(state: State): Regions {
    return hasParcels(state) ? { kind: 'labels', ...state } : { kind: 'elements', ...state };
  }

  /** @internal */
  protected override planExtraction(state: State, series: Series[]): ExtractionPlan<State> {
    return hasParcels(state)
      ? planParcels(state, series, this.options)
      : { ...planElements(state, series), names: parcelNamesOf(state) };
  }
}
