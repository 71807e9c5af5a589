// Regressors: events convolved with a haemodynamic response, and sampled at the times of the volumes.
import * as v from 'valibot';
import { dot, linspace, roundHalfEven } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { finiteNumber, option, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show } from '../../core/wording.js';
import { hrfKernels, hrfOptions, type HrfKernel } from '../../signal/hrf-models.js';
import type { Stimulus } from './events.js';

export const responseOptions = {
  ...hrfOptions,
  /** How long before the first volume an event still counts, in seconds. */
  minOnset: option(v.pipe(finiteNumber, v.minValue(-1e5), v.maxValue(0)), -24, 'a number of seconds, 0 or less'),
};

export type ResponseSettings = Resolved<typeof responseOptions> & { readonly oversampling: number };

/** One regressor, with a value for each volume. */
export interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

const MAX_FINE_SAMPLES = 1e8;

/** Gram–Schmidt without normalising: takes out of each column, in place, what the ones before it explain. */
export function orthogonalize(columns: readonly Float64Array[]): void {
  columns.forEach((column, index) => {
    // The second pass removes what rounding left of the first.
    for (const earlier of [...columns.slice(0, index), ...columns.slice(0, index)]) {
      const coefficient = dot(column, earlier) / dot(earlier, earlier) || 0;
      for (let time = 0; time < column.length; time++) column[time] -= coefficient * earlier[time];
    }
  });
}

/** The frame times of a run, and the oversampled grid on which its events are convolved. */
export class Timeline {
  readonly kernels: HrfKernel[];
  /** When the last volume has been acquired. */
  readonly end: number;
  readonly #fine: Float64Array;
  readonly #isFir: boolean;
  /** Linear interpolation: for each volume, the fine sample at or after it, and the weight of the sample before. */
  readonly #interpolation: { sample: number; earlier: number }[];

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
    const gridEnd = last * (1 + 1 / gaps);
    const samples = roundHalfEven((gaps / (last - first)) * ((gridEnd - first - minOnset) * oversampling) + 1);
    if (!(last > 0 && samples <= MAX_FINE_SAMPLES))
      throw new DataError(`The volumes are at ${first} to ${last} s. Count seconds from the start of the run.`);
    // The kernels must have the step of the fine grid, which for unevenly spaced volumes follows the mean gap.
    const meanGap = (last - first) / gaps;
    this.kernels = hrfKernels(settings, meanGap > tr * (1 + 1e-6) ? meanGap : tr);
    this.end = last + tr;
    this.#fine = linspace(first + minOnset, gridEnd, samples);
    this.#isFir = hrfModel === 'fir';
    // A FIR regressor is the mean over the volume that begins at each time.
    const lead = this.#isFir ? oversampling - 1 : 0;
    this.#interpolation = Array.from(times, (time) => {
      const sample = Math.max(1, this.#sampleAt(time));
      const earlier = (this.#fine[sample] - time) / (this.#fine[sample] - this.#fine[sample - 1]);
      return { sample: sample + lead, earlier };
    });
  }

  /** A column for each kernel. Derivatives are made orthogonal to the response, so shared variance goes to the response. */
  columns(name: string, stimuli: readonly Stimulus[]): Column[] {
    const early = stimuli.filter(({ onset }) => onset < this.#fine[0]).length;
    if (early > 0) {
      warn(
        'VOXLEARN_DROPPED_EVENTS',
        `${show(name)} has ${count(early, 'event')} before ${this.#fine[0]} s, where the model begins. Lower minOnset to include them.`,
      );
    }
    const boxcars = stimuli.flatMap((stimulus) => this.#boxcarOf(stimulus));
    const columns = this.kernels.map((kernel) => ({
      name: name + kernel.suffix,
      values: this.#convolved(boxcars, kernel.values),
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

  /** An event of duration 0 lasts for one fine sample. */
  #boxcarOf({ onset, duration, amplitude }: Stimulus): { start: number; end: number; amplitude: number }[] {
    const start = this.#sampleAt(onset);
    if (start === this.#fine.length - 1 || onset + duration < this.#fine[0]) return [];
    return [{ start, end: Math.max(start + 1, this.#sampleAt(onset + duration)), amplitude }];
  }

  /** A boxcar's response is a difference of two cumulative sums of the kernel, so no oversampled signal is formed. */
  #convolved(
    boxcars: readonly { start: number; end: number; amplitude: number }[],
    kernel: Float64Array,
  ): Float64Array {
    const sums = kernel.slice();
    for (let lag = 1; lag < sums.length; lag++) sums[lag] += sums[lag - 1];
    const step = (lag: number): number => (lag < 0 ? 0 : sums[Math.min(lag, sums.length - 1)]);
    const values = new Float64Array(this.times.length);
    this.#interpolation.forEach(({ sample, earlier }, volume) => {
      for (const { start, end, amplitude } of boxcars) {
        if (sample < start || sample > end + sums.length) continue;
        const now = step(sample - start) - step(sample - end);
        const before = step(sample - 1 - start) - step(sample - 1 - end);
        values[volume] += amplitude * (now + earlier * (before - now));
      }
    });
    return values;
  }
}
