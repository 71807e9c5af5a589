import { range, sum } from '../core/arrays.js';
import { layerOf, resampleLayer } from '../image/mask.js';
import type { LoadedImage, ImageOf } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { cropGrid } from '../image/target-grid.js';
import { VolumeSpace } from '../image/volume-space.js';
import type { ExtractionPlan, SeriesPlan } from './extraction.js';
import type { Regions } from './record.js';
import { Masker } from './masker.js';
import type { maskerOptions } from './options.js';
import { unmaskElements, type Signals } from './unmask.js';

export interface ElementState {
  readonly mask: LoadedImage;
}

/** Volumes on another grid are resampled to the mask's, and as in nilearn only to the box around it. */
export function planElements(state: ElementState, series: Series[], isRequested = false): ExtractionPlan<ElementState> {
  const mask = layerOf(state.mask, 'the mask');
  const planOn = ({ space, frame }: typeof mask): SeriesPlan => ({
    space,
    regions: { kind: 'select', elements: space.elementsOf(frame) },
    inside: frame,
    isRequested,
  });
  const whole = planOn(mask);
  let cropped: SeriesPlan | undefined;
  const plans = series.map(({ space }) => {
    if (space.equals(mask.space) || !(mask.space instanceof VolumeSpace)) return whole;
    return (cropped ??= planOn(
      resampleLayer(mask, {
        name: 'the mask',
        space: new VolumeSpace(cropGrid(mask.space.grid, whole.regions.elements)),
      }),
    ));
  });
  return { plans, names: null, stateAfter: () => state };
}

export function elementCount({ mask }: ElementState): number {
  return sum(layerOf(mask, 'the mask').frame);
}

/** A masker with one column for each voxel or vertex of a mask. */
export abstract class ElementMasker<Table extends typeof maskerOptions, Img> extends Masker<Table, ElementState, Img> {
  /** The mask that is applied, of zeros and ones. */
  get maskImg_(): ImageOf<Img> {
    return this.stateFor('maskImg_').mask as ImageOf<Img>;
  }

  /** The number of voxels or vertices in the mask. */
  get nElements_(): number {
    return elementCount(this.stateFor('nElements_'));
  }

  /** @internal */
  override get learnsMask(): boolean {
    return !this.isFitted && (this.options as { maskImg?: unknown }).maskImg === null;
  }

  /** The name of each column: the class's name and the column's number. */
  override getFeatureNamesOut(): string[] {
    return this.numbered(range(elementCount(this.stateFor('getFeatureNamesOut'))));
  }

  /** The image that holds `signals` inside the mask and 0 outside: one volume for a flat list, a series for a matrix. */
  inverseTransform(signals: Signals): ImageOf<Img> {
    return this.unmaskResult(signals) as ImageOf<Img>;
  }

  /** @internal */
  protected override unmask(signals: Signals, { mask }: ElementState): LoadedImage {
    return unmaskElements(signals, layerOf(mask, 'the mask'));
  }

  /** @internal */
  protected override regionsOf(state: ElementState): Regions {
    return { kind: 'elements', ...state };
  }

  /** @internal */
  protected override planExtraction(state: ElementState, series: Series[]): ExtractionPlan<ElementState> {
    return planElements(state, series, 'targetAffine' in this.options && this.options.targetAffine !== null);
  }
}
