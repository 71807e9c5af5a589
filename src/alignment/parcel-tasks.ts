// The work on some parcels that one thread does at a time.
import { ARRAY_TYPES, dtypeOf, groupBy, type FloatArray } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { allocateMatrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, type Job } from '../parallel/map-tasks.js';
import type { Parcel } from './layout.js';
import { applyTransformation, type Transformation } from './transformation.js';
import { SourceCache } from './solvers/solver.js';
import { solverOf, type SolverSpec } from './solvers/spec.js';
import { firstResponse } from './solvers/shared-response.js';

export interface Wanted {
  readonly transformations: boolean;
  readonly aligned: boolean;
  /** After each turn but the last, the mean of the aligned subjects becomes the target. */
  readonly turns: number;
}

interface Shared {
  readonly spec: SolverSpec;
  readonly subjects: readonly MatrixData[];
  readonly target: MatrixData;
  readonly wanted: Wanted;
}

/** Some subjects in one parcel. */
interface Piece {
  readonly parcel: Parcel;
  readonly subjects: readonly number[];
}

interface Fitted {
  readonly transformations: Transformation[];
  /** The mean of the subjects' aligned data, and each one's sum of squares. */
  readonly mean: MatrixData | null;
  readonly squares: number[];
}

/** A thread takes some milliseconds to open the shared data for each task, which is as long as a small parcel takes. */
const MAX_TASKS = 32;
const MAX_NOTED_BYTES = 2 ** 27;

/** Runs `task` on batches of neighbouring items, and gives one output for each item. */
export async function mapBatches<Common, Item, Output>(
  task: Task<Common, readonly Item[], Output[]>,
  job: Job<Common, Item>,
): Promise<Output[]> {
  const batches = groupBy(job.inputs, (_, index) => Math.floor((index * MAX_TASKS) / job.inputs.length));
  return (await mapTasks(task, { ...job, inputs: batches })).flat();
}

/** Room for one matrix after another. Touching new memory for each would take longer than filling it. */
class Scratch {
  #values: FloatArray = new Float32Array(0);

  like({ rows, data }: MatrixData, columns: number): MatrixData {
    if (this.#values.length < rows * columns) this.#values = new ARRAY_TYPES[dtypeOf(data)](rows * columns);
    return { rows, columns, data: this.#values.subarray(0, rows * columns) };
  }

  columnsOf(matrix: MatrixData, chosen: Int32Array): MatrixData {
    const { rows, columns, data } = matrix;
    const part = this.like(matrix, chosen.length);
    const values = part.data;
    const width = chosen.length;
    for (let row = 0; row < rows; row++)
      for (let index = 0; index < width; index++) values[row * width + index] = data[row * columns + chosen[index]];
    return part;
  }
}

/** Adds a share of a matrix to the total, and gives the sum of that matrix's squares. */
export function addShare({ data: total }: MatrixData, { data }: MatrixData, share: number): number {
  let squares = 0;
  for (let index = 0; index < data.length; index++) {
    const value = data[index];
    total[index] += share * value;
    squares += value * value;
  }
  return squares;
}

async function alignPiece(
  { spec, subjects, target, wanted }: Shared,
  { parcel, subjects: team }: Piece,
  [forSource, forGoal, forAligned]: Scratch[],
  monitor: Monitor,
): Promise<Fitted> {
  const cache = team.map(() => new SourceCache(wanted.turns > 1 ? MAX_NOTED_BYTES / team.length : 0));
  let goal = forGoal.columnsOf(target, parcel.to);
  for (let turn = 1; ; turn++) {
    const isLast = turn === wanted.turns;
    const transformations = [] as Transformation[];
    const squares = [] as number[];
    const mean = wanted.aligned ? plainMatrix(allocateMatrix(goal.rows, goal.columns, dtypeOf(goal.data))) : null;
    for (const [member, subject] of team.entries()) {
      const source = forSource.columnsOf(subjects[subject], parcel.from);
      const transformation = await solverOf(spec).fit(source, goal, spec.settings, {
        voxels: parcel.from,
        cache: cache[member],
        monitor,
      });
      if (wanted.transformations && isLast) transformations.push(transformation);
      if (mean !== null)
        squares.push(
          addShare(
            mean,
            await applyTransformation(transformation, source, forAligned.like(goal, goal.columns)),
            1 / team.length,
          ),
        );
      await monitor.yieldToEventLoop();
    }
    if (isLast || mean === null) return { transformations, mean, squares };
    goal = mean;
  }
}

export const alignParcelsTask: Task<Shared, readonly Piece[], Fitted[]> = {
  name: 'alignParcels',
  async run(shared, pieces, monitor) {
    const fitted = [] as Fitted[];
    const scratch = [0, 1, 2].map(() => new Scratch());
    for (const piece of pieces) fitted.push(await alignPiece(shared, piece, scratch, monitor));
    return fitted;
  },
};

export const transformParcelsTask: Task<
  MatrixData,
  readonly { parcel: Parcel; transformation: Transformation }[],
  MatrixData[]
> = {
  name: 'transformParcels',
  async run(data, pieces, monitor) {
    const parts = [] as MatrixData[];
    const scratch = new Scratch();
    for (const { parcel, transformation } of pieces) {
      const out = plainMatrix(allocateMatrix(data.rows, parcel.to.length, dtypeOf(data.data)));
      parts.push(await applyTransformation(transformation, scratch.columnsOf(data, parcel.from), out));
      await monitor.yieldToEventLoop();
    }
    return parts;
  },
};

export const firstResponsesTask: Task<readonly MatrixData[], readonly Parcel[], MatrixData[]> = {
  name: 'firstResponses',
  async run(subjects, parcels, monitor) {
    const responses = [] as MatrixData[];
    const scratch = subjects.map(() => new Scratch());
    for (const { from, to } of parcels) {
      responses.push(
        firstResponse(
          subjects.map((subject, index) => scratch[index].columnsOf(subject, from)),
          to.length,
        ),
      );
      await monitor.yieldToEventLoop();
    }
    return responses;
  },
};
