import type { MatrixData } from '../../linalg/matrix.js';
import type { Mapping } from '../mapping.js';
import type { Notes } from './notes.js';

/** One fit of one parcel. */
export interface Size {
  readonly samples: number;
  readonly voxels: number;
  /** Of one value of the data. */
  readonly bytes: number;
}

export interface Needs {
  /** Bytes in use during the fit. */
  readonly working: number;
  /** Bytes of the mapping. */
  readonly kept: number;
  readonly operations: number;
}

interface Context {
  /** The parcel's columns in the whole data. */
  readonly voxels: Int32Array;
  readonly notes: Notes;
}

/** The arithmetic of a method, on one parcel. Both matrices have one precision, and must be neither changed nor kept. */
export interface Solver<Settings> {
  needs(size: Size, settings: Settings): Needs;
  fit(source: MatrixData, target: MatrixData, settings: Settings, context: Context): Mapping | Promise<Mapping>;
}

/** The most working memory of one fit: half of what WebAssembly can address. */
export const MAX_WORKING_BYTES = 2 ** 31;

/** Of a method that factorises the smaller of the two Gram matrices, `passes` times. */
export function factorisingNeeds({ samples, voxels, bytes }: Size, passes: number): Needs {
  const side = Math.min(samples, voxels);
  return {
    working: 8 * (7 * samples * voxels + 6 * side * side),
    kept: bytes * voxels * (samples < voxels ? 2 * samples : voxels),
    operations: passes * side * samples * voxels,
  };
}
