// Haemodynamic responses: differences of two gamma densities, sampled as nilearn samples them.
import * as v from 'valibot';
import { linspace, roundHalfEven, sum } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { withJsonLists } from '../core/json.js';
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

/** How many samples of the haemodynamic response are taken in each repetition time. */
export const oversamplingOption = option(v.pipe(integerFrom(1), v.maxValue(1000)), 50, 'a whole number from 1 to 1000');

const samplingOptions = {
  /** The repetition time, in seconds. */
  tr: option(positiveNumber, NaN, 'the seconds from one volume to the next'),
  oversampling: oversamplingOption,
  /** How many seconds of the response to sample. */
  timeLength: option(positiveNumber, 32, 'a number of seconds'),
  /** The delay of the response, in seconds. */
  onset: option(finiteNumber, 0, 'a number of seconds'),
};

type Sampling = Resolved<typeof samplingOptions>;

/** The means and the scales of the two densities, in seconds, and the weight of the second. */
interface DoubleGamma {
  readonly peak: number;
  readonly peakScale: number;
  readonly undershoot: number;
  readonly undershootScale: number;
  readonly ratio: number;
}

/** Friston et al. 1998, NeuroImage 7:30, and Glover 1999, NeuroImage 9:416. */
const SPM: DoubleGamma = { peak: 6, peakScale: 1, undershoot: 16, undershootScale: 1, ratio: 0.167 };
const GLOVER: DoubleGamma = { peak: 6, peakScale: 0.9, undershoot: 12, undershootScale: 0.9, ratio: 0.48 };

const TIME_STEP = 0.1;
const SCALE_STEP = 0.01;
const MIN_SAMPLES = 3;
const MAX_SAMPLES = 1e7;

function gammaDensity(mean: number, scale: number): (time: number) => number {
  const logNorm = logGamma(mean / scale) + Math.log(scale);
  return (time) => (time > 0 ? Math.exp((mean / scale - 1) * Math.log(time / scale) - time / scale - logNorm) : 0);
}

/** The samples sum to 1, so that the response to a long block levels off at the block's amplitude. */
function response(shape: DoubleGamma, { tr, oversampling, timeLength, onset }: Sampling): Float64Array {
  const step = tr / oversampling;
  const samples = roundHalfEven(timeLength / step);
  if (!(samples >= MIN_SAMPLES && samples <= MAX_SAMPLES)) {
    throw new OptionError(
      `A tr of ${tr} with an oversampling of ${oversampling} gives ${samples} samples of a response of ${timeLength} s. Give tr in seconds.`,
    );
  }
  const peak = gammaDensity(shape.peak, shape.peakScale);
  const undershoot = gammaDensity(shape.undershoot, shape.undershootScale);
  const values = linspace(0, timeLength, samples).map(
    (time) => peak(time - onset - step) - shape.ratio * undershoot(time - onset - step),
  );
  const total = sum(values);
  return values.map((value) => value / total);
}

function finiteDifference(before: Float64Array, after: Float64Array, step: number): Float64Array {
  return before.map((value, index) => (value - after[index]) / step);
}

function timeDerivative(shape: DoubleGamma, sampling: Sampling): Float64Array {
  const later = response(shape, { ...sampling, onset: sampling.onset + TIME_STEP });
  return finiteDifference(response(shape, sampling), later, TIME_STEP);
}

/** As in nilearn, the undershoot has a scale of 1 here for either shape. */
function dispersionDerivative(shape: DoubleGamma, sampling: Sampling): Float64Array {
  const at = (peakScale: number): Float64Array => response({ ...shape, peakScale, undershootScale: 1 }, sampling);
  return finiteDifference(at(shape.peakScale), at(shape.peakScale + SCALE_STEP), SCALE_STEP);
}

/** Samples a response every `tr / oversampling` seconds. The second argument is the oversampling, or all options. */
export type Hrf = (tr: number, options?: number | Omit<Options<typeof samplingOptions>, 'tr'>) => Float64Array;

function hrf(name: string, shape: DoubleGamma, kernel: typeof response): Hrf {
  const sample: Hrf = (tr, options = {}) => {
    const sampling = typeof options === 'object' ? options : { oversampling: options };
    return withJsonLists(kernel(shape, resolveOptions(name, samplingOptions, { ...sampling, tr })));
  };
  // A design matrix names its columns after the function.
  return Object.defineProperty(sample, 'name', { value: name });
}

/**
 * SPM's canonical haemodynamic response: `timeLength · oversampling / tr` samples that sum to 1.
 * @example spmHrf(2, 50); // 800 samples over 32 s
 */
export const spmHrf = hrf('spmHrf', SPM, response);
/**
 * The derivative of `spmHrf` with respect to time, with as many samples.
 * @example spmTimeDerivative(2, 50);
 */
export const spmTimeDerivative = hrf('spmTimeDerivative', SPM, timeDerivative);
/**
 * The derivative of `spmHrf` with respect to the width of its peak, with as many samples.
 * @example spmDispersionDerivative(2, 50);
 */
export const spmDispersionDerivative = hrf('spmDispersionDerivative', SPM, dispersionDerivative);
/**
 * Glover's haemodynamic response: `timeLength · oversampling / tr` samples that sum to 1.
 * @example gloverHrf(2, 50); // 800 samples over 32 s
 */
export const gloverHrf = hrf('gloverHrf', GLOVER, response);
/**
 * The derivative of `gloverHrf` with respect to time, with as many samples.
 * @example gloverTimeDerivative(2, 50);
 */
export const gloverTimeDerivative = hrf('gloverTimeDerivative', GLOVER, timeDerivative);
/**
 * The derivative of `gloverHrf` with respect to the width of its peak, with as many samples.
 * @example gloverDispersionDerivative(2, 50);
 */
export const gloverDispersionDerivative = hrf('gloverDispersionDerivative', GLOVER, dispersionDerivative);
