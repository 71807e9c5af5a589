// From signals to the points that are clustered: each voxel's coordinates on the leading principal components.
import { dot, sum, type Precision } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { allocateMatrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { principalComponents, type Maps } from './pca.js';

export const MAX_COMPONENTS = 200;
/** The side of the largest Gram matrix, which takes 0.75 GiB. */
const MAX_GRAM_SIZE = 10_000;

export interface Reduced {
  /** Voxels × components, in float32. */
  readonly points: MatrixData;
  readonly singularValues: Float64Array;
}

export function checkReducible(name: string, volumes: number, voxels: number): void {
  if (Math.min(volumes, voxels) <= MAX_GRAM_SIZE) return;
  throw new DataError(
    `${name} has ${volumes} volumes and the mask ${voxels} elements, and one of the two must be at most ${MAX_GRAM_SIZE}. Give each run as an entry of its own in the list.`,
  );
}

/** Whether more than `minVoxels` voxels are ever other than 0. */
function hasMoreVoxels({ data, voxels, count, voxelStride, mapStride }: Maps, minVoxels: number): boolean {
  for (let voxel = 0, found = 0; voxel < voxels; voxel++) {
    let map = 0;
    while (map < count && data[voxel * voxelStride + map * mapStride] === 0) map++;
    if (map < count && ++found > minVoxels) return true;
  }
  return false;
}

/**
 * Each component gets unit norm, as in nilearn. With as many components as voxels that would make all distances equal,
 * so then they keep their singular values, scaled to a mean square of 1. `volumes` is how many went into the maps.
 */
async function reduceMaps(maps: Maps, volumes: number, precision: Precision, monitor: Monitor): Promise<Reduced> {
  const components = await principalComponents(maps, MAX_COMPONENTS, precision, monitor);
  const { singularValues } = components;
  const rootMeanSquare = Math.sqrt(dot(singularValues, singularValues) / singularValues.length);
  const isWhitened = hasMoreVoxels(maps, Math.min(MAX_COMPONENTS, volumes));
  const points = plainMatrix(allocateMatrix(maps.voxels, singularValues.length, 'float32'));
  if (points.columns > 0)
    await components.write(
      singularValues.map((value) => (isWhitened ? 1 : value / rootMeanSquare)),
      points,
    );
  return { points, singularValues };
}

/** `signals` is volumes × voxels, and `name` what it is called in messages. */
export async function reduceSignals(
  { rows, columns, data }: MatrixData,
  name: string,
  monitor: Monitor,
): Promise<Reduced> {
  checkReducible(name, rows, columns);
  const reduced = await reduceMaps(
    { data, voxels: columns, count: rows, voxelStride: 1, mapStride: columns },
    rows,
    'float64',
    monitor,
  );
  if (reduced.points.columns > 0) return reduced;
  throw new DataError(
    `After cleaning, ${name} is 0 in all ${columns} elements of the mask and all ${rows} volumes, so there is nothing to cluster. Check that the mask covers the brain, and that the signals vary.`,
  );
}

/** What a full stack is reduced to. The spare components keep what only later subjects will show to be shared. */
const RETAINED_COMPONENTS = 300;
/** Over this many voxels the stack is well conditioned, since each subject's components are orthonormal. */
const MAX_FLOAT64_VOXELS = 2000;

export interface StackPlan {
  /** How many components all the subjects bring, at most. */
  readonly total: number;
  /** How many one subject brings, at most. */
  readonly perSubject: number;
  /** How many are wanted in the end. */
  readonly wanted: number;
  /** Whether each subject's components have unit norm, and not their singular values. */
  readonly isWhitened: boolean;
}

/** The columns of a stack's buffer. */
export const stackWidth = ({ total, perSubject, wanted }: StackPlan): number =>
  Math.min(total, retainedFor(wanted) + Math.max(perSubject, MAX_COMPONENTS));

const retainedFor = (wanted: number): number => Math.max(RETAINED_COMPONENTS, Math.ceil(1.5 * wanted));

/** Incremental group PCA: the components of several subjects, reduced again whenever they fill the buffer (Smith et al. 2014, NeuroImage 101:738). */
export class Stack {
  readonly #buffer: MatrixData;
  readonly #precision: Precision;
  #count = 0;

  constructor(
    voxels: number,
    private readonly plan: StackPlan,
  ) {
    this.#buffer = allocateMatrix(voxels, stackWidth(plan), 'float32');
    this.#precision = plan.isWhitened && voxels > MAX_FLOAT64_VOXELS ? 'float32' : 'float64';
  }

  /** The stack for the points of subjects with so many volumes each. */
  static forPoints(voxels: number, volumes: readonly number[]): Stack {
    const total = sum(volumes.map((length) => Math.min(MAX_COMPONENTS, length)));
    return new Stack(voxels, { total, perSubject: MAX_COMPONENTS, wanted: MAX_COMPONENTS, isWhitened: true });
  }

  async add(points: MatrixData, monitor: Monitor): Promise<void> {
    const { columns, data } = this.#buffer;
    if (this.#count + points.columns > columns) {
      const components = await principalComponents(this.maps, retainedFor(this.plan.wanted), this.#precision, monitor);
      await components.write(components.singularValues, this.#buffer);
      this.#count = components.singularValues.length;
    }
    for (let voxel = 0; voxel < points.rows; voxel++) data.set(rowOf(points, voxel), voxel * columns + this.#count);
    this.#count += points.columns;
  }

  reduce(monitor: Monitor): Promise<Reduced> {
    return reduceMaps(this.maps, this.plan.total, this.#precision, monitor);
  }

  get maps(): Maps {
    const { rows, columns, data } = this.#buffer;
    return { data, voxels: rows, count: this.#count, voxelStride: columns, mapStride: 1 };
  }
}
