// One run from its file to its fit, here or as a task.
import { indicesWhere } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import type { MatrixData } from '../../linalg/matrix.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import { VOLUMES } from '../../maskers/kinds.js';
import { cleaningSettingsOf } from '../../maskers/options.js';
import {
  cleanSignals,
  cleanSubjects,
  maskSubjectTask,
  transformSettingsOf,
  type SubjectTask,
} from '../../maskers/transform.js';
import { prepareCleaning } from '../../signal/plan.js';
import { fitLinearModel, type LinearFit, type NoiseModel } from '../../stats/autoregression.js';
import type { Design } from '../../stats/design.js';
import type { RunModelSettings } from './options.js';
import type { Run } from './runs.js';
import { toPercent, type Baseline } from './scaling.js';

interface Scaled {
  /** Volumes × voxels, as they were fitted. */
  readonly signals: MatrixData;
  readonly baseline: Baseline | null;
}

interface Job<Request> {
  readonly request: Request;
  readonly signalScaling: RunModelSettings['signalScaling'];
}

/** Work on the signals of one run, and the task that reads them first. */
export interface RunTask<Request, Output> extends SubjectTask<Output, Job<Request>> {
  finish(signals: MatrixData, job: Job<Request>, name: string, monitor: Monitor): Promise<Output>;
}

export function runTask<Request, Output>(
  name: string,
  work: (scaled: Scaled, request: Request, monitor: Monitor) => Promise<Output>,
): RunTask<Request, Output> {
  const finish: RunTask<Request, Output>['finish'] = async (signals, { request, signalScaling }, run, monitor) =>
    work({ signals, baseline: await toPercent(signals, signalScaling, run, monitor) }, request, monitor);
  return {
    name,
    readsFiles: true,
    finish,
    async run(shared, input, monitor) {
      const { signals } = await maskSubjectTask.run(shared, input, monitor);
      return finish(signals, input, typeof input.imgs === 'string' ? input.imgs : input.name, monitor);
    },
  };
}

export function noiseModelOf({ noiseModel, correctArBias }: RunModelSettings, bins: number): NoiseModel {
  if (correctArBias && noiseModel !== 'ar1')
    throw new OptionError(`correctArBias is for the noiseModel 'ar1', not ${show(noiseModel)}. Change one of the two.`);
  return { order: noiseModel === 'ols' ? 0 : Number(noiseModel.slice(2)), bins, isCorrected: correctArBias };
}

/** Runs in volumes go to threads, each of which holds one run's signals at a time. */
export async function mapRuns<Request, Output>(
  task: RunTask<Request, Output>,
  runs: readonly (Run & { readonly request: Request })[],
  masker: AnyMasker,
  { signalScaling, standardize, nJobs, executor, memory }: RunModelSettings,
  monitor: Monitor,
): Promise<Output[]> {
  const maskerParams = masker.getParams();
  const standardization = standardize || maskerParams.standardize;
  if (standardization && signalScaling !== false)
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `standardize is ${show(standardization)}, which has no effect unless signalScaling is false.`,
    );
  const cleaningSettings = cleaningSettingsOf({
    ...maskerParams,
    standardize: signalScaling === false && standardization,
  });
  const plans = await masker.plansFor(
    runs.map(({ subject }) => subject.series),
    monitor,
  );
  const work = await Promise.all(
    runs.map(async ({ subject, kept, request }, run) => ({
      subject,
      plan: plans[run],
      cleaning: await prepareCleaning(cleaningSettings, subject.series, { confounds: null, sampleMask: kept }),
      request,
      signalScaling,
    })),
  );
  const settings = transformSettingsOf(maskerParams);
  if (runs.length > 1 && VOLUMES.has(plans[0].space))
    return cleanSubjects<Output, Job<Request>>(task, work, settings, { nJobs, executor, memory }, monitor);
  const outputs: Output[] = [];
  for (const job of work) {
    const { series } = job.subject;
    const { signals } = await cleanSignals(series, job.plan, settings, job.cleaning, monitor);
    outputs.push(await task.finish(signals, job, series.name, monitor));
    await monitor.report('runs', outputs.length, work.length);
  }
  return outputs;
}

function flatColumns({ rows, columns, data }: MatrixData): Int32Array {
  return indicesWhere(columns, (column) => {
    for (let row = 1; row < rows; row++) if (data[row * columns + column] !== data[column]) return false;
    return true;
  });
}

export interface RunFit extends LinearFit {
  /** `null` under `minimizeMemory`. */
  readonly data: Scaled | null;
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
    for (const voxel of flatColumns(scaled.signals)) fit.noise[voxel] = 0;
    return { ...fit, data: keepsData ? scaled : null };
  },
);
