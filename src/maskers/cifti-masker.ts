import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { CiftiImage } from '../image/cifti/cifti-image.js';
import { layerOf, loadMask, moveMask, imageOf, type Layer } from '../image/mask.js';
import type { Series } from '../image/series.js';
import { arrangeElements, elementCount, type ElementState } from './element-masker.js';
import type { Arrangement } from './extraction.js';
import type { Regions } from './record.js';
import { GREYORDINATES } from './kinds.js';
import { Masker } from './masker.js';
import { maskerOptions } from './options.js';
import { fillElements, type Signals } from './paint.js';
import {
  arrangeParcels,
  columnsOf,
  learnParcels,
  paintParcels,
  parcelOptions,
  type ParcelState,
} from './regions/parcels.js';
import type { LookupRow } from './regions/region-names.js';
import type { Subject } from './subjects.js';

const ciftiOptions = { ...parcelOptions, ...maskerOptions };

type State = ElementState | ParcelState;

const hasParcels = (state: State): state is ParcelState => 'atlas' in state;

/** Turns CIFTI files into a matrix with a column for each greyordinate or, given a .dlabel as `labelsImg`, each parcel. */
export class CiftiMasker extends Masker<typeof ciftiOptions, State, string | CiftiImage> {
  static readonly savedAs: string = builtIn(this, 'CiftiMasker');
  /** @internal */
  protected override readonly kind = GREYORDINATES;

  constructor(options: Options<typeof ciftiOptions> = {}) {
    super(ciftiOptions, options);
  }

  get maskImg_(): CiftiImage | null {
    return this.stateFor('maskImg_').mask as CiftiImage | null;
  }

  get nElements_(): number {
    const state = this.stateFor('nElements_');
    return hasParcels(state) ? state.labels.length : elementCount(state);
  }

  /** The index, the name and the colour of each column's parcel; `null` without `labelsImg`. */
  get lut_(): LookupRow[] | null {
    const state = this.stateFor('lut_');
    return hasParcels(state) ? columnsOf(state) : null;
  }

  /** For each column, the share of its parcel that the files and the mask have, and that is always finite. */
  get coverage_(): Float64Array | null {
    const state = this.stateFor('coverage_');
    return hasParcels(state) ? state.coverage : null;
  }

  override getFeatureNamesOut(): string[] {
    this.stateFor('getFeatureNamesOut');
    return this.lut_?.map(({ name }) => name) ?? this.numbered(range(this.nElements_));
  }

  /** The signals on greyordinates, for `saveCifti`. */
  inverseTransform(signals: Signals): CiftiImage {
    const state = this.stateFor('inverseTransform');
    return (
      hasParcels(state) ? paintParcels(signals, state) : fillElements(signals, layerOf(state.mask, 'the mask'))
    ) as CiftiImage;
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
      return { mask: imageOf({ space: (series ?? mask).space, frame: moveMask(mask, series ?? mask).frame }) };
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
  protected override arrange(state: State, series: Series[]): Arrangement<State> {
    return hasParcels(state) ? arrangeParcels(state, series, this.options) : arrangeElements(state, series);
  }
}
