import * as v from 'valibot';
import { DataError, OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { flag, numberFrom, optional, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Grid } from '../image/grid.js';
import { layerOf, loadMask, resampleMask, imageOf } from '../image/mask.js';
import type { Image, NiftiImage } from '../image/nifti-image.js';
import { volumeSpaceOf } from '../image/open.js';
import type { LoadedImage } from '../image/image-types.js';
import type { Series } from '../image/series.js';
import { VolumeSpace } from '../image/volume-space.js';
import { asMatrix, isMatrixLike, type MatrixLike } from '../linalg/matrix.js';
import type { ExtractionPlan } from './extraction.js';
import type { Regions } from './record.js';
import { VOLUMES } from './kinds.js';
import type { Layout } from './layout.js';
import { Masker } from './masker.js';
import { imageOption, maskerOptions } from './options.js';
import { unmaskRegions, type Signals } from './unmask.js';
import { VALID, warnOfZeros } from './regions/coverage.js';
import { countsWith, zeroShares } from './regions/pooled.js';
import { spheresOnGrid, type Spheres } from './regions/spheres.js';
import type { Subject } from './subjects.js';

const spheresOptions = {
  /** The centres, in millimetres: one row of x, y and z each. */
  seeds: optional<MatrixLike>(
    v.pipe(
      v.unknown(),
      v.check(isMatrixLike),
      v.transform((rows) => asMatrix(rows, 'seeds').to2DArray()),
      v.check((rows) => rows.length > 0 && rows.every((seed) => seed.length === 3 && seed.every(Number.isFinite))),
    ),
    'a list of [x, y, z] in millimetres',
  ),
  /** The spheres' radius, in millimetres. Without it, a seed's signal is that of the voxel that holds it. */
  radius: optional(numberFrom(0), 'a distance in millimetres'),
  /** A mask. Only the parts of the spheres that are inside it count. */
  maskImg: imageOption,
  /** Accept spheres that share a voxel. */
  allowOverlap: flag(false),
  ...maskerOptions,
};

interface State {
  readonly seeds: number[][];
  readonly mask: LoadedImage | null;
  /** The grid of the latest images. */
  readonly grid: Grid | null;
  readonly coverage: Float64Array | null;
}

/**
 * The mean signal in a sphere around each of some coordinates: a 4-D image becomes volumes × spheres.
 * @example
 * const masker = new NiftiSpheresMasker({ seeds: [[0, -52, 18], [1, 50, -5]], radius: 8 });
 * const signals = await masker.fitTransform('bold.nii.gz');
 */
export class NiftiSpheresMasker extends Masker<typeof spheresOptions, State, Image> {
  static readonly savedAs: string = builtIn(this, 'NiftiSpheresMasker');
  /** @internal */
  protected override readonly kind = VOLUMES;

  constructor(options: Options<typeof spheresOptions> = {}) {
    super(spheresOptions, options);
  }

  /** The centres, as one `[x, y, z]` in millimetres each. */
  get seeds_(): number[][] {
    return this.stateFor('seeds_').seeds;
  }

  /** The mask on its own grid, or `null` without one. */
  get maskImg_(): NiftiImage | null {
    return this.stateFor('maskImg_').mask as NiftiImage | null;
  }

  /** The number of spheres. */
  get nElements_(): number {
    return this.stateFor('nElements_').seeds.length;
  }

  /** For each sphere, the share of it that is inside the latest images and the mask, always finite, and not 0 throughout. `null` before any images. */
  get coverage_(): Float64Array | null {
    return this.stateFor('coverage_').coverage;
  }

  /** The name of each column: the class's name and the sphere's number. */
  override getFeatureNamesOut(): string[] {
    return this.numbered(this.stateFor('getFeatureNamesOut').seeds.keys());
  }

  /**
   * The image in which each sphere holds its signal, on the mask's grid. Without a mask, a matrix that `transform`
   * returned goes to the grid of its images, and any other signals to that of the latest images.
   * @param signals - one value per sphere, or samples × spheres
   */
  inverseTransform(signals: Signals): NiftiImage {
    return this.unmaskResult(signals) as NiftiImage;
  }

  /** @internal */
  protected override unmask(signals: Signals, state: State, layout?: Layout): LoadedImage {
    const mask = state.mask && layerOf(state.mask, 'the mask');
    const grid = layout?.grid ?? state.grid;
    const space = mask ? volumeSpaceOf(mask, this.name) : grid && new VolumeSpace(grid);
    if (space === null)
      throw new DataError('The spheres have no grid to be unmasked on. Set maskImg, or give fit an image.');
    return unmaskRegions(signals, space, spheresOnGrid(this.#spheres(state), space.grid, mask?.frame ?? null).regions);
  }

  /** @internal */
  protected override layoutOf({ grid }: State): Layout | null {
    return grid && { grid };
  }

  /** @internal */
  protected override async learn(subjects: Subject[], monitor: Monitor): Promise<State> {
    const { seeds, maskImg } = this.options;
    if (seeds === null) throw new OptionError('NiftiSpheresMasker has no centres. Set seeds.');
    const mask = maskImg === null ? null : await loadMask(maskImg, monitor);
    if (mask) this.checkKind(mask);
    const state = {
      seeds: asMatrix(seeds, 'seeds').to2DArray(),
      mask: mask && imageOf(mask),
      grid: null,
      coverage: null,
    };
    return subjects.length === 0 ? state : this.planExtraction(state, [subjects[0].series]).stateAfter([]);
  }

  /** @internal */
  protected override regionsOf(state: State): Regions {
    return { kind: 'spheres', ...state };
  }

  /** @internal */
  protected override planExtraction(state: State, series: Series[]): ExtractionPlan<State> {
    const plans = series.map((images) => {
      const space = volumeSpaceOf(images, this.name);
      const inside = state.mask && resampleMask(layerOf(state.mask, 'the mask'), images).frame;
      return { space, inside, ...spheresOnGrid(this.#spheres(state), space.grid, inside) };
    });
    const [{ space, regions, sizes }] = plans;
    const names = this.numbered(state.seeds.keys());
    function stateAfter(missing: Uint8Array[]): State {
      const zeros = missing.map((statuses, subject) => zeroShares(plans[subject].regions, statuses));
      warnOfZeros(zeros, names, space.unit);
      const coverage = countsWith(VALID, regions, missing.at(0)).map((valid, sphere) => valid / sizes[sphere]);
      return { ...state, grid: structuredClone(space.grid), coverage };
    }
    return { plans, names, stateAfter };
  }

  #spheres({ seeds }: State): Spheres {
    return { seeds, radius: this.options.radius, allowOverlap: this.options.allowOverlap };
  }
}
