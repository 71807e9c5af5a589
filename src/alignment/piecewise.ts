// Fits and applies a method parcel by parcel, as tasks.
import { dtypeOf, sum } from '../core/arrays.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { allocateMatrix, plainMatrix, type Matrix, type MatrixData } from '../linalg/matrix.js';
import { ON_THIS_THREAD, type Parallel } from '../parallel/map-tasks.js';
import { addParcel, checkedOperations, dataSizeOf, overlapOf, type ParcelLayout } from './layout.js';
import { weightCount, type Transformation } from './transformation.js';
import { alignParcelsTask, transformParcelsTask, mapBatches, type Wanted } from './parcel-tasks.js';
import type { RunContext } from './run-context.js';
import type { SolverSpec } from './solvers/spec.js';

export interface Aligner extends RunContext {
  readonly spec: SolverSpec;
  readonly layout: ParcelLayout;
}

export interface Round {
  /** By subject, and then by parcel. */
  readonly transformations: Transformation[][];
  /** The mean of the aligned data, and each subject's norm. */
  readonly mean: Matrix;
  readonly norms: number[];
}

/** With fewer parcels than this, each subject is a task of its own, so that the threads have enough to share. */
const FEW_PARCELS = 16;
const MIN_MASS = 0.01;

/** Whether a task has all subjects of its parcels, and no other parcel overlaps them. It can then take several turns. */
export const isSelfContained = (layout: ParcelLayout): boolean =>
  layout.parcels.length >= FEW_PARCELS && overlapOf(layout) === 1;

/** A user's code cannot be sent to a thread. */
const placeFor = (isOwn: boolean, parallel: Parallel): Parallel => (isOwn ? ON_THIS_THREAD : parallel);

function warnOfDoubts(transformations: readonly Transformation[]): void {
  const failed = transformations.filter(({ isConverged }) => isConverged === false);
  const starved = transformations.filter(({ mass = 1 }) => mass < MIN_MASS);
  const among = ({ length }: readonly Transformation[]): string =>
    `in ${length} of ${count(transformations.length, 'fit')} of a parcel`;
  if (failed.length > 0)
    warn(
      'VOXLEARN_NOT_CONVERGED',
      `The transport was still far from its optimum ${among(failed)}. Raise maxIter, or reg.`,
    );
  if (starved.length > 0) {
    warn(
      'VOXLEARN_EMPTY_RESULT',
      `The transport keeps under ${100 * MIN_MASS}% of the signal ${among(starved)}. Raise rho to about the distance between two voxels' signals, or more.`,
    );
  }
}

/** Aligns each subject to the target. All have one precision. */
export async function alignRound(
  { spec, layout, parallel, monitor }: Aligner,
  subjects: readonly MatrixData[],
  target: MatrixData,
  { stage, ...wanted }: Wanted & { stage: string },
): Promise<Round> {
  const everyone = [...subjects.keys()];
  const teams = layout.parcels.length < FEW_PARCELS ? everyone.map((subject) => [subject]) : [everyone];
  const inputs = layout.parcels.flatMap((parcel) => teams.map((team) => ({ parcel, subjects: team })));
  const outputs = await mapBatches(alignParcelsTask, {
    ...placeFor(spec.name === 'own', parallel),
    shared: { spec, subjects: subjects.map(plainMatrix), target: plainMatrix(target), wanted },
    inputs,
    operations: wanted.turns * checkedOperations(layout, spec, dataSizeOf(subjects)),
    stage,
    monitor,
  });
  const mean = allocateMatrix(wanted.aligned ? target.rows : 0, target.columns, dtypeOf(target.data));
  const transformations = everyone.map((): Transformation[] => []);
  const squares = everyone.map(() => 0);
  const overlap = overlapOf(layout);
  for (const [task, { parcel, subjects: team }] of inputs.entries()) {
    const output = outputs[task];
    output.transformations.forEach((transformation, member) => transformations[team[member]].push(transformation));
    output.squares.forEach((part, member) => (squares[team[member]] += part / overlap));
    if (output.mean !== null) addParcel(mean, parcel, output.mean, team.length / (overlap * subjects.length));
    await monitor.yieldToEventLoop();
  }
  warnOfDoubts(transformations.flat());
  return { transformations, mean, norms: squares.map(Math.sqrt) };
}

/** Each subject's transformations to the target, by parcel. */
export async function alignTo(
  aligner: Aligner,
  subjects: readonly MatrixData[],
  target: MatrixData,
): Promise<Transformation[][]> {
  return (
    await alignRound(aligner, subjects, target, { stage: 'aligning', transformations: true, aligned: false, turns: 1 })
  ).transformations;
}

/** The data in the target's space. */
export async function transformParcels(
  layout: ParcelLayout,
  transformations: readonly Transformation[],
  data: MatrixData,
  { parallel, monitor }: RunContext,
): Promise<Matrix> {
  const parts = await mapBatches(transformParcelsTask, {
    ...placeFor('custom' in transformations[0], parallel),
    shared: plainMatrix(data),
    inputs: layout.parcels.map((parcel, index) => ({ parcel, transformation: transformations[index] })),
    operations: data.rows * sum(transformations.map(weightCount)),
    stage: 'transforming',
    monitor,
  });
  const whole = allocateMatrix(data.rows, layout.targetColumns, dtypeOf(data.data));
  const share = 1 / overlapOf(layout);
  for (const [index, parcel] of layout.parcels.entries()) {
    addParcel(whole, parcel, parts[index], share);
    await monitor.yieldToEventLoop();
  }
  return whole;
}
