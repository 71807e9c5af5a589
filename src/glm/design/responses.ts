// From events to the signal that they are expected to cause, at the times of the volumes.
import * as v from 'valibot';
import { dot, isList, roundHalfEven } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { finiteNumber, integerFrom, listOf, option, optional, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import * as hrf from '../../signal/hrf.js';
import type { Stimulus } from './events.js';

const FAMILIES = {
  glover: [hrf.gloverHrf, hrf.gloverTimeDerivative, hrf.gloverDispersionDerivative],
  spm: [hrf.spmHrf, hrf.spmTimeDerivative, hrf.spmDispersionDerivative],
};
const EXTENSIONS = ['', ' + derivative', ' + derivative + dispersion'] as const;
const SUFFIXES = ['', '_derivative', '_dispersion'];
const HRF_NAMES = [...Object.keys(FAMILIES).flatMap((family) => EXTENSIONS.map((more) => family + more)), 'fir'];

/** The response to an instant, sampled `oversampling` times in each `tr`. */
export type HrfFunction = (tr: number, oversampling: number) => ArrayLike<number>;
type HrfName = `${keyof typeof FAMILIES}${(typeof EXTENSIONS)[number]}` | 'fir';
export type HrfModel = HrfName | HrfFunction | readonly HrfFunction[] | null;

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isHrfModel = (value: unknown): boolean =>
  value === null ||
  HRF_NAMES.includes(value as string) ||
  isFunction(value) ||
  (Array.isArray(value) && value.length > 0 && value.every(isFunction));

export const responseOptions = {
  /** `null` leaves the events as boxes. */
  hrfModel: option(
    v.custom<HrfModel>(isHrfModel),
    'glover',
    `one of ${showList(HRF_NAMES)}, a function, a list of functions, or null`,
  ),
  /** For `'fir'`, which has a column for each. By default only 0. */
  firDelays: optional(listOf(v.pipe(integerFrom(0), v.maxValue(10_000))), 'a list of delays, in whole volumes'),
  /** How long before the first volume an event still counts, in seconds. */
  minOnset: option(v.pipe(finiteNumber, v.minValue(-1e5), v.maxValue(0)), -24, 'a number of seconds, 0 or less'),
};

export type ResponseSettings = Resolved<typeof responseOptions> & { readonly oversampling: number };

export interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

const MAX_FINE_SAMPLES = 1e8;

function ownKernel(make: HrfFunction, index: number, tr: number, oversampling: number): Column {
  const values: unknown = make(tr, oversampling);
  if (!isList(values) || values.length === 0 || !Array.from(values).every(Number.isFinite)) {
    throw new OptionError(
      `hrfModel returned ${show(values)}. It is called with tr and oversampling, and must return a list of finite numbers.`,
    );
  }
  // A function that is written in the options takes the option's name.
  const name = ['', 'hrfModel'].includes(make.name) ? String(index) : make.name;
  return { name: `_${name}`, values: Float64Array.from(values as ArrayLike<number>) };
}

/** Each kernel's name is what it adds to a condition's. */
function kernelsOf({ hrfModel, firDelays, oversampling }: ResponseSettings, tr: number): Column[] {
  if (hrfModel === 'fir') {
    return (firDelays ?? [0]).map((delay) => ({
      name: `_delay_${delay}`,
      values: new Float64Array((delay + 1) * oversampling).fill(1 / oversampling, delay * oversampling),
    }));
  }
  if (firDelays !== null) warn('VOXLEARN_IGNORED_OPTION', "firDelays has no effect unless hrfModel is 'fir'.");
  if (hrfModel === null) return [{ name: '', values: Float64Array.of(1) }];
  if (typeof hrfModel !== 'string') {
    const kernels = [hrfModel].flat().map((make, index) => ownKernel(make, index, tr, oversampling));
    return kernels.length === 1 && kernels[0].name === '_0' ? [{ ...kernels[0], name: '' }] : kernels;
  }
  const [family, ...derivatives] = hrfModel.split(' + ');
  return FAMILIES[family as keyof typeof FAMILIES]
    .slice(0, 1 + derivatives.length)
    .map((make, index) => ({ name: SUFFIXES[index], values: make(tr, oversampling) }));
}

/** Takes out of each column, in place, what the ones before it explain. */
export function orthogonalize(columns: readonly Float64Array[]): void {
  columns.forEach((column, index) => {
    // The second pass removes what rounding left of the first.
    for (const earlier of [...columns.slice(0, index), ...columns.slice(0, index)]) {
      const coefficient = dot(column, earlier) / dot(earlier, earlier) || 0;
      for (let time = 0; time < column.length; time++) column[time] -= coefficient * earlier[time];
    }
  });
}

/** The times of a run's volumes, and a finer grid on which its events are drawn and convolved. */
export class Timeline {
  readonly kernels: Column[];
  /** When the last volume has been acquired. */
  readonly end: number;
  readonly #fine: Float64Array;
  readonly #isFir: boolean;
  /** For each volume, the fine sample at or after it, and the weight of the one before that. */
  readonly #taps: { sample: number; earlier: number }[];

  /** `times` ascend, and there are at least two. */
  constructor(
    readonly times: Float64Array,
    settings: ResponseSettings,
  ) {
    const { hrfModel, minOnset, oversampling } = settings;
    const first = times[0];
    const last = times[times.length - 1];
    const gaps = times.length - 1;
    const tr = times.subarray(1).reduce((min, time, index) => Math.min(min, time - times[index]), Infinity);
    const reach = last * (1 + 1 / gaps);
    const samples = roundHalfEven((gaps / (last - first)) * ((reach - first - minOnset) * oversampling) + 1);
    if (!(last > 0 && samples <= MAX_FINE_SAMPLES))
      throw new DataError(`The volumes are at ${first} to ${last} s. Count seconds from the start of the run.`);
    this.kernels = kernelsOf(settings, tr);
    this.end = last + tr;
    this.#fine = hrf.evenlySpaced(first + minOnset, reach, samples);
    this.#isFir = hrfModel === 'fir';
    // A finite response is the mean over the volume that begins at each time.
    const lead = this.#isFir ? oversampling - 1 : 0;
    this.#taps = Array.from(times, (time) => {
      const sample = Math.max(1, this.#sampleAt(time));
      const earlier = (this.#fine[sample] - time) / (this.#fine[sample] - this.#fine[sample - 1]);
      return { sample: sample + lead, earlier };
    });
  }

  /** A column for each kernel. Derivatives are made orthogonal to the response, which so keeps all that they share. */
  columns(name: string, stimuli: readonly Stimulus[]): Column[] {
    const early = stimuli.filter(({ onset }) => onset < this.#fine[0]).length;
    if (early > 0) {
      warn(
        'VOXLEARN_DROPPED_EVENTS',
        `${show(name)} has ${count(early, 'event')} before ${this.#fine[0]} s, where the model begins. Lower minOnset to include them.`,
      );
    }
    const spans = stimuli.flatMap((stimulus) => this.#spanOf(stimulus));
    const columns = this.kernels.map((kernel) => ({
      name: name + kernel.name,
      values: this.#convolved(spans, kernel.values),
    }));
    if (!this.#isFir) orthogonalize(columns.map(({ values }) => values));
    return columns;
  }

  /** The first fine sample that is not before a time, or else the last. */
  #sampleAt(time: number): number {
    const fine = this.#fine;
    let sample = Math.floor(((time - fine[0]) / (fine[1] - fine[0])) * (1 - 1e-9));
    sample = Math.max(0, Math.min(fine.length - 1, sample - 1));
    while (sample < fine.length - 1 && fine[sample] < time) sample++;
    return sample;
  }

  /** An instant lasts for one fine sample. */
  #spanOf({ onset, duration, height }: Stimulus): { start: number; end: number; height: number }[] {
    const start = this.#sampleAt(onset);
    if (start === this.#fine.length - 1 || onset + duration < this.#fine[0]) return [];
    return [{ start, end: Math.max(start + 1, this.#sampleAt(onset + duration)), height }];
  }

  /** A box's response is a difference of two running sums of the kernel, so no fine signal is ever formed. */
  #convolved(spans: readonly { start: number; end: number; height: number }[], kernel: Float64Array): Float64Array {
    const sums = kernel.slice();
    for (let lag = 1; lag < sums.length; lag++) sums[lag] += sums[lag - 1];
    const step = (lag: number): number => (lag < 0 ? 0 : sums[Math.min(lag, sums.length - 1)]);
    const values = new Float64Array(this.times.length);
    this.#taps.forEach(({ sample, earlier }, volume) => {
      for (const { start, end, height } of spans) {
        if (sample < start || sample > end + sums.length) continue;
        const now = step(sample - start) - step(sample - end);
        const before = step(sample - 1 - start) - step(sample - 1 - end);
        values[volume] += height * (now + earlier * (before - now));
      }
    });
    return values;
  }
}
