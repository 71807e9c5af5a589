// The design of one run: the conditions, then further regressors, then the drifts and a constant.
import * as v from 'valibot';
import { isList, range, toFloats } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import {
  choice,
  integerFrom,
  numberFrom,
  option,
  optional,
  resolveOptions,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { count, show } from '../../core/wording.js';
import type { Matrix } from '../../linalg/matrix.js';
import { stackRows, transposed } from '../../linalg/rearrange.js';
import { confoundsOption, readConfoundTables } from '../../signal/confounds.js';
import type { HrfModel } from '../../signal/hrf-models.js';
import { oversamplingOption } from '../../signal/hrf.js';
import { cosineDrifts } from '../../signal/regression.js';
import { checkDistinctNames, withNames } from '../../tables/as-table.js';
import type { NamedMatrix } from '../../tables/index.js';
import { withLeadingEvents } from '../arguments.js';
import { eventOptions, isRunEvents, readEvents, type Events } from './events.js';
import { orthogonalize, responseOptions, Timeline, type Column } from './regressors.js';
import type { RunEvents } from './timing-files.js';

const driftOptions = {
  /**
   * How slow drifts are modelled: by discrete cosines up to `highPass`, by a polynomial of `driftOrder`, or not at all.
   */
  driftModel: choice(['cosine', 'polynomial', null], 'cosine'),
  /** The cut-off of the `'cosine'` drift model, in hertz. Whatever is slower counts as drift. */
  highPass: option(numberFrom(0), 0.01, 'a frequency in hertz'),
  /** The degree of the `'polynomial'` drift model. */
  driftOrder: option(v.pipe(integerFrom(0), v.maxValue(30)), 1, 'a whole number from 0 to 30'),
};

export const designOptions = { ...responseOptions, ...driftOptions, ...eventOptions };

const matrixOptions = {
  /**
   * The events, as the path of a table or row objects, with `onset` and `duration` in seconds and a `trial_type`; or as
   * FSL timing files, such as `{ face: 'face.txt' }`.
   */
  events: optional(v.custom<RunEvents>(isRunEvents), 'the path of a table, row objects, FSL timing files by condition'),
  ...designOptions,
  /** Further regressors, such as motion parameters, with one row per volume. They are not convolved. */
  addRegs: confoundsOption,
  /** A name for each column of `addRegs`. With `null` they keep their table's names, or are called `reg0`, `reg1`…. */
  addRegNames: optional<readonly string[]>(v.array(v.string()), 'a list of names'),
  oversampling: oversamplingOption,
};

/** The options of `makeFirstLevelDesignMatrix`. */
export type DesignMatrixOptions = Options<typeof matrixOptions>;

function cosines(times: Float64Array, highPass: number): Float64Array[] {
  const tr = (times[times.length - 1] - times[0]) / (times.length - 1);
  if (highPass * tr >= 0.5) {
    throw new OptionError(
      `highPass is ${highPass} Hz, which at a tr of ${tr} s takes up every frequency. Give it in hertz (1 / 128 for a period of 128 s), and tr in seconds.`,
    );
  }
  // The number of cosines is rounded as nilearn rounds it. The cut-off below lies midway to the next one.
  const waves = Math.floor(2 * times.length * highPass * tr);
  // Unevenly spaced volumes sample the same cosines at their own times.
  const positions = times.map((time) => (time - times[0]) / tr);
  if (positions.some((position, volume) => Math.abs(position - volume) > 1e-3)) {
    return Array.from(range(Math.min(waves, times.length - 1)), (wave) =>
      positions.map((at) => Math.sqrt(2 / times.length) * Math.cos((Math.PI * (wave + 1) * (at + 0.5)) / times.length)),
    );
  }
  const drifts = cosineDrifts(times.length, (waves + 0.5) / (2 * times.length)).mul(Math.sqrt(2 / times.length));
  return Array.from(range(drifts.columns), (wave) => Float64Array.from(drifts.getColumn(wave)));
}

function polynomials(times: Float64Array, order: number): Float64Array[] {
  const powers = Array.from(range(order + 1), (power) =>
    times.map((time) => (time / times[times.length - 1]) ** power),
  );
  orthogonalize(powers);
  return powers.slice(1);
}

export function driftColumns(times: Float64Array, settings: Resolved<typeof driftOptions>): Column[] {
  const { driftModel, highPass, driftOrder } = settings;
  const drifts = driftModel === 'cosine' ? cosines(times, highPass) : polynomials(times, driftModel ? driftOrder : 0);
  return [
    ...drifts.map((values, index) => ({ name: `drift_${index + 1}`, values })),
    { name: 'constant', values: times.map(() => 1) },
  ];
}

export function conditionColumns(timeline: Timeline, { conditions, trials }: Omit<Events, 'name'>): Column[] {
  return conditions.flatMap((name) =>
    timeline.columns(
      name,
      trials.filter(({ condition }) => condition === name),
    ),
  );
}

/** The columns of some tables. One without a name gets `prefix` and its index. */
export function tableColumns(tables: readonly Matrix[], prefix: string): Column[] {
  return tables
    .flatMap((table) =>
      Array.from(range(table.columns), (column) => ({
        header: table.names?.every((name, index) => name === String(index)) ? undefined : table.names?.[column],
        values: Float64Array.from(table.getColumn(column)),
      })),
    )
    .map(({ header, values }, index) => ({ name: header ?? `${prefix}${index}`, values }));
}

export function joinedColumns(columns: readonly Column[], title = 'The design matrix'): NamedMatrix {
  const names = columns.map(({ name }) => name);
  checkDistinctNames(names, title);
  return withNames(transposed(stackRows(columns.map(({ values }) => values))), names);
}

function checkTimes(frameTimes: unknown): Float64Array {
  const times = isList(frameTimes) ? toFloats(frameTimes, 'frameTimes') : new Float64Array();
  if (times.length > 1 && times.every((time, index) => Number.isFinite(time) && !(time <= times[index - 1])))
    return times;
  throw new DataError(
    `frameTimes is ${show(frameTimes)}. Give the time of each volume in seconds, in ascending order, for two or more.`,
  );
}

/**
 * The design matrix of one run, volumes × regressors, with `names`: the sorted conditions, `addRegs`, the drifts and a
 * constant.
 * @param frameTimes - the time of each volume, in seconds
 * @param events - the events, or all the options
 * @example await makeFirstLevelDesignMatrix([0, 2, 4, 6], [{ onset: 0, duration: 2, trial_type: 'face' }]);
 */
export async function makeFirstLevelDesignMatrix(
  frameTimes: ArrayLike<number>,
  events?: RunEvents | DesignMatrixOptions | null,
  options?: DesignMatrixOptions,
): Promise<NamedMatrix> {
  const settings = resolveOptions(
    'makeFirstLevelDesignMatrix',
    matrixOptions,
    withLeadingEvents(matrixOptions, events, options),
  );
  const times = checkTimes(frameTimes);
  const timeline = new Timeline(times, settings);
  const conditions = conditionColumns(timeline, await readEvents(settings.events ?? [], timeline.end, settings));
  const samples = { name: 'frameTimes', length: times.length };
  const extra = tableColumns(
    await readConfoundTables(settings.addRegs, samples, range(times.length), new Set([0])),
    'reg',
  );
  const names = settings.addRegNames ?? extra.map(({ name }) => name);
  if (names.length !== extra.length) {
    throw new OptionError(
      `addRegNames has ${count(names.length, 'name')}, but addRegs has ${count(extra.length, 'column')}. Give one for each.`,
    );
  }
  const renamed = extra.map(({ values }, index) => ({ name: names[index], values }));
  return joinedColumns([...conditions, ...renamed, ...driftColumns(times, settings)]);
}

const regressorOptions = {
  /** The name of the condition, with which each column's name begins. */
  conId: option(v.string(), 'cond', 'a name'),
  ...responseOptions,
  oversampling: oversamplingOption,
};

/**
 * The regressors of one condition, volumes × kernels of `hrfModel`, with `names`.
 * @param condition - the onsets and the durations, in seconds, and the amplitudes
 * @param frameTimes - the time of each volume, in seconds
 * @example await computeRegressor([[4, 20], [2, 2], [1, 1]], 'glover', frameTimes);
 */
export async function computeRegressor(
  condition: readonly [onsets: ArrayLike<number>, durations: ArrayLike<number>, amplitudes: ArrayLike<number>],
  hrfModel: HrfModel,
  frameTimes: ArrayLike<number>,
  options: Omit<Options<typeof regressorOptions>, 'hrfModel'> = {},
): Promise<NamedMatrix> {
  const { conId, ...settings } = resolveOptions('computeRegressor', regressorOptions, { ...options, hrfModel });
  const lists: unknown[] = isList(condition) ? Array.from(condition) : [];
  if (lists.length !== 3 || !lists.every((list) => isList(list) && list.length === condition[0].length))
    throw new DataError(
      `The condition is ${show(condition)}. Give [onsets, durations, amplitudes], as lists of one length.`,
    );
  const [onsets, durations, amplitudes] = condition;
  const rows = Array.from(onsets, (onset, index) => ({
    onset,
    duration: durations[index],
    modulation: amplitudes[index],
    trial_type: conId,
  }));
  const timeline = new Timeline(checkTimes(frameTimes), settings);
  const { trials } = await readEvents(rows, timeline.end, resolveOptions('', eventOptions, {}), 'the condition');
  return joinedColumns(timeline.columns(conId, trials));
}
