// Haemodynamic responses: differences of two gamma densities, sampled as nilearn samples them.
import * as v from 'valibot';
import { roundHalfEven, sum } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import {
  finiteNumber,
  integerFrom,
  option,
  positiveNumber,
  resolveOptions,
  type Options,
  type Resolved,
} from '../core/options.js';
import { logGamma } from '../stats/distributions.js';

export const oversamplingOption = option(v.pipe(integerFrom(1), v.maxValue(1000)), 50, 'a whole number from 1 to 1000');

const samplingOptions = {
  tr: option(positiveNumber, NaN, 'the seconds from one volume to the next'),
  /** Samples in each `tr`. */
  oversampling: oversamplingOption,
  timeLength: option(positiveNumber, 32, 'a number of seconds'),
  onset: option(finiteNumber, 0, 'a number of seconds'),
};

type Sampling = Resolved<typeof samplingOptions>;

/** The means and the scales of the two densities, in seconds, and the weight of the second. */
interface Shape {
  readonly peak: number;
  readonly peakScale: number;
  readonly dip: number;
  readonly dipScale: number;
  readonly depth: number;
}

/** Friston et al. 1998, NeuroImage 7:30, and Glover 1999, NeuroImage 9:416. */
const SPM: Shape = { peak: 6, peakScale: 1, dip: 16, dipScale: 1, depth: 0.167 };
const GLOVER: Shape = { peak: 6, peakScale: 0.9, dip: 12, dipScale: 0.9, depth: 0.48 };

const TIME_STEP = 0.1;
const SCALE_STEP = 0.01;
const MIN_SAMPLES = 3;
const MAX_SAMPLES = 1e7;

function gammaDensity(mean: number, scale: number): (time: number) => number {
  const logNorm = logGamma(mean / scale) + Math.log(scale);
  return (time) => (time > 0 ? Math.exp((mean / scale - 1) * Math.log(time / scale) - time / scale - logNorm) : 0);
}

/** NumPy's `linspace`, to the last bit: an onset that falls on a sample must fall on the same side of it. */
export function evenlySpaced(first: number, last: number, length: number): Float64Array {
  const step = (last - first) / (length - 1);
  return new Float64Array(length).map((_, index) => (index === length - 1 ? last : index * step + first));
}

/** It sums to 1, so that a long block reaches the height of its events. */
function response(shape: Shape, { tr, oversampling, timeLength, onset }: Sampling): Float64Array {
  const step = tr / oversampling;
  const samples = roundHalfEven(timeLength / step);
  if (!(samples >= MIN_SAMPLES && samples <= MAX_SAMPLES)) {
    throw new OptionError(
      `A tr of ${tr} with an oversampling of ${oversampling} gives ${samples} samples of a response of ${timeLength} s. Give tr in seconds.`,
    );
  }
  const peak = gammaDensity(shape.peak, shape.peakScale);
  const dip = gammaDensity(shape.dip, shape.dipScale);
  const heights = evenlySpaced(0, timeLength, samples).map(
    (time) => peak(time - onset - step) - shape.depth * dip(time - onset - step),
  );
  const total = sum(heights);
  return heights.map((height) => height / total);
}

function slope(before: Float64Array, after: Float64Array, step: number): Float64Array {
  return before.map((height, index) => (height - after[index]) / step);
}

function timeDerivative(shape: Shape, sampling: Sampling): Float64Array {
  const later = response(shape, { ...sampling, onset: sampling.onset + TIME_STEP });
  return slope(response(shape, sampling), later, TIME_STEP);
}

/** As in nilearn, the dip has a scale of 1 here for either shape. */
function dispersionDerivative(shape: Shape, sampling: Sampling): Float64Array {
  const at = (peakScale: number): Float64Array => response({ ...shape, peakScale, dipScale: 1 }, sampling);
  return slope(at(shape.peakScale), at(shape.peakScale + SCALE_STEP), SCALE_STEP);
}

/** The second argument is the oversampling, or all options. */
export type Hrf = (tr: number, options?: number | Omit<Options<typeof samplingOptions>, 'tr'>) => Float64Array;

function hrf(name: string, shape: Shape, kernel: typeof response): Hrf {
  const sample: Hrf = (tr, options = {}) => {
    const sampling = typeof options === 'object' ? options : { oversampling: options };
    return kernel(shape, resolveOptions(name, samplingOptions, { ...sampling, tr }));
  };
  // A design matrix names its columns after the function.
  return Object.defineProperty(sample, 'name', { value: name });
}

export const spmHrf = hrf('spmHrf', SPM, response);
export const spmTimeDerivative = hrf('spmTimeDerivative', SPM, timeDerivative);
export const spmDispersionDerivative = hrf('spmDispersionDerivative', SPM, dispersionDerivative);
export const gloverHrf = hrf('gloverHrf', GLOVER, response);
export const gloverTimeDerivative = hrf('gloverTimeDerivative', GLOVER, timeDerivative);
export const gloverDispersionDerivative = hrf('gloverDispersionDerivative', GLOVER, dispersionDerivative);
