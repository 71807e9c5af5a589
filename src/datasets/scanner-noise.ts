import type { Random } from '../core/random.js';
import { voxelCount, type Grid } from '../image/grid.js';
import { smootherFor } from '../image/smoothing.js';
import { gather } from '../linalg/rearrange.js';
import { inWorkspace } from '../linalg/workspace.js';

const NOISE_FWHM_MM = 7;
const NETWORK_FWHM_MM = 28;
const NETWORKS = 10;
const NETWORK_STRENGTH = 0.2;
/** The correlation of one volume's noise with the next one's. */
const AUTOCORRELATION = 0.3;

/** Noise as in fMRI: smooth in space, correlated in time, on top of a few networks that span the brain. */
export class ScannerNoise {
  readonly #networks: Float32Array[];
  readonly #state: Float32Array;

  constructor(
    private readonly grid: Grid,
    private readonly voxels: Int32Array,
    private readonly random: Random,
  ) {
    this.#networks = Array.from({ length: NETWORKS }, () => this.field(NETWORK_FWHM_MM));
    this.#state = this.field(NOISE_FWHM_MM);
  }

  /** A smooth random value for each voxel, with a mean square of 1. */
  field(fwhm: number): Float32Array {
    const { grid, voxels, random } = this;
    const values = inWorkspace((workspace) => {
      const volume = workspace.zeros('float32', voxelCount(grid));
      for (let index = 0; index < voxels.length; index++) volume[voxels[index]] = random.normal();
      return gather(smootherFor(grid, fwhm)?.(workspace, volume) ?? volume, voxels, new Float32Array(voxels.length));
    });
    let squares = 0;
    for (let index = 0; index < values.length; index++) squares += values[index] ** 2;
    const scale = Math.sqrt(values.length / squares);
    for (let index = 0; index < values.length; index++) values[index] *= scale;
    return values;
  }

  /** The next volume's noise, whose variance is about 1. It is valid until the next call. */
  next(): Float32Array {
    const state = this.#state;
    const innovation = this.field(NOISE_FWHM_MM);
    for (const network of this.#networks) {
      const activity = NETWORK_STRENGTH * this.random.normal();
      for (let index = 0; index < innovation.length; index++) innovation[index] += activity * network[index];
    }
    const innovationScale = Math.sqrt((1 - AUTOCORRELATION ** 2) / (1 + NETWORKS * NETWORK_STRENGTH ** 2));
    for (let index = 0; index < state.length; index++)
      state[index] = AUTOCORRELATION * state[index] + innovationScale * innovation[index];
    return state;
  }
}
