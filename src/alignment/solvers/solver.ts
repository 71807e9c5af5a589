// What the solver of every alignment method offers: its cost, and its fit on one parcel.
import type { Monitor } from '../../core/monitor.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { copyOut, staged } from '../../linalg/resident.js';
import type { Workspace } from '../../linalg/workspace.js';
import type { Transformation } from '../transformation.js';

/** The size of one subject's data in one parcel. */
export interface ParcelSize {
  readonly samples: number;
  readonly voxels: number;
  readonly bytesPerValue: number;
}

export interface FitCost {
  /** The memory in use during the fit. */
  readonly workingBytes: number;
  /** The memory of the fitted transformation. */
  readonly resultBytes: number;
  readonly operations: number;
}

/** Matrices that depend on the source alone. Learning a template fits the same source to one target after another. */
export class SourceCache {
  readonly #matrices = new Map<string, MatrixData>();

  /** A matrix that no longer fits in `freeBytes` is computed again each time. */
  constructor(private freeBytes: number) {}

  has(key: string): boolean {
    return this.#matrices.has(key);
  }

  /** The result is in the workspace, as that of `compute` must be. */
  getOrCompute(workspace: Workspace, key: string, compute: () => MatrixData): MatrixData {
    const cached = this.#matrices.get(key);
    if (cached !== undefined) return staged(workspace, cached);
    const matrix = compute();
    this.freeBytes -= matrix.data.byteLength;
    if (this.freeBytes >= 0) this.#matrices.set(key, copyOut(workspace, matrix));
    return matrix;
  }
}

export interface ParcelContext {
  /** The parcel's columns in the whole data. */
  readonly voxels: Int32Array;
  readonly cache: SourceCache;
  readonly monitor: Monitor;
}

/** The arithmetic of a method, on one parcel. Both matrices have one precision, and must be neither changed nor kept. */
export interface AlignmentSolver<Settings> {
  cost(size: ParcelSize, settings: Settings): FitCost;
  fit(
    source: MatrixData,
    target: MatrixData,
    settings: Settings,
    context: ParcelContext,
  ): Transformation | Promise<Transformation>;
}

/** The maximum working memory of one fit: half of what WebAssembly can address. */
export const MAX_WORKING_BYTES = 2 ** 31;

/** The cost of a method that factorises the smaller of the two Gram matrices, `passes` times. */
export function factorisationCost({ samples, voxels, bytesPerValue }: ParcelSize, passes: number): FitCost {
  const side = Math.min(samples, voxels);
  return {
    workingBytes: 8 * (7 * samples * voxels + 6 * side * side),
    resultBytes: bytesPerValue * voxels * (samples < voxels ? 2 * samples : voxels),
    operations: passes * side * samples * voxels,
  };
}
