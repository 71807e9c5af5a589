// The fit of one run, from its file to its coefficients, as a task that can run on a thread.
import { indicesWhere, sum } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { FittedMasker } from '../../maskers/fit-masker.js';
import { checkSignals, largestOf } from '../../maskers/footprint.js';
import { subjectTask, type SubjectTask } from '../../maskers/transform.js';
import { parallelOf } from '../../parallel/map-tasks.js';
import { fitLinearModel, type LinearFit, type NoiseModel } from '../../stats/autoregression.js';
import type { Design } from '../../stats/design.js';
import type { RunModelSettings } from './options.js';
import type { Run } from './runs.js';
import { toPercent, type ScaledSignals } from './scaling.js';

export interface RunInput<Request> {
  readonly request: Request;
  readonly signalScaling: RunModelSettings['signalScaling'];
}

export type RunTask<Request, Output> = SubjectTask<Output, RunInput<Request>>;

/** A task that reads one run, scales it to percent change, and gives the signals to `process`. */
export function runTask<Request, Output>(
  name: string,
  process: (scaled: ScaledSignals, request: Request, monitor: Monitor) => Promise<Output>,
): RunTask<Request, Output> {
  return subjectTask<Output, RunInput<Request>>(name, async ({ signals }, input, monitor) => {
    const baseline = await toPercent(signals, input.signalScaling, input.name, monitor);
    return process({ signals, baseline }, input.request, monitor);
  });
}

export function noiseModelOf({ noiseModel, correctArBias }: RunModelSettings, bins: number): NoiseModel {
  if (correctArBias && noiseModel !== 'ar1')
    throw new OptionError(`correctArBias is for the noiseModel 'ar1', not ${show(noiseModel)}. Change one of the two.`);
  return { order: noiseModel === 'ols' ? 0 : Number(noiseModel.slice(2)), bins, isCorrected: correctArBias };
}

/** Runs a task on the uncensored volumes of each run, with that run's `request`. */
export async function mapRuns<Request extends { design: Design; keepsData?: boolean }, Output>(
  task: RunTask<Request, Output>,
  runs: readonly (Run & { readonly request: Request })[],
  { masker, settings: maskerSettings }: FittedMasker,
  settings: RunModelSettings,
  monitor: Monitor,
): Promise<Output[]> {
  const { signalScaling } = settings;
  const standardize = settings.standardize || maskerSettings.standardize;
  if (standardize && signalScaling !== false)
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `standardize is ${show(standardize)}, which has no effect unless signalScaling is false.`,
    );
  const fitted = new FittedMasker(masker, { standardize: signalScaling === false && standardize });
  const subjects = runs.map(({ subject }) => subject);
  const sampleMasks = runs.map(({ uncensored }) => ({ sampleMask: uncensored }));
  const prepared = await fitted.prepare(subjects, monitor, sampleMasks);
  const footprints = fitted.footprints(prepared);
  const coefficients = sum(runs.map(({ request }, run) => 8 * request.design.basis.rows * footprints[run].features));
  const keepsData = runs.some(({ request }) => request.keepsData);
  checkSignals(keepsData ? footprints : [largestOf(footprints)], {
    besides: coefficients,
    ...(keepsData && { wayOut: 'Set minimizeMemory: true, or use a smaller mask.' }),
  });
  const inputs = prepared.map((input, run) => ({ ...input, request: runs[run].request, signalScaling }));
  return fitted.map(task, inputs, parallelOf(settings), monitor, 'runs');
}

function constantColumns({ rows, columns, data }: MatrixData): Int32Array {
  return indicesWhere(columns, (column) => {
    for (let row = 1; row < rows; row++) if (data[row * columns + column] !== data[column]) return false;
    return true;
  });
}

export interface RunFit extends LinearFit {
  /** `null` under `minimizeMemory`. */
  readonly data: ScaledSignals | null;
}

export const fitRunTask = runTask(
  'fitRun',
  async (
    scaled,
    { design, noise, keepsData }: { design: Design; noise: NoiseModel; keepsData: boolean },
    monitor,
  ): Promise<RunFit> => {
    const fit = await fitLinearModel(design, scaled.signals, noise, monitor);
    // Otherwise a voxel that never changes would be tested on its rounding errors.
    for (const voxel of constantColumns(scaled.signals)) fit.noise[voxel] = 0;
    return { ...fit, data: keepsData ? scaled : null };
  },
);
