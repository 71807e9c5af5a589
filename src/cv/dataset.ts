// The samples that a model learns from, and the part of them that a fold takes.
import * as v from 'valibot';
import { isList, pick, toFloats } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkLabels, type Label, type Labels, type LabelsLike } from '../core/labels.js';
import { optional, type Option, type Resolved } from '../core/options.js';
import type { SampleColumns } from '../core/protocol.js';
import type { MatrixData } from '../linalg/matrix.js';
import { groupOptions } from './splitter.js';
import { checkOneEach, type Counted, type Targets } from './targets.js';

/** Checked samples, as plain data. */
export interface Dataset<Y = Targets> extends Partial<SampleColumns> {
  /** Samples × features. */
  readonly X: MatrixData;
  readonly y: Y;
}

export const sampleColumnOptions = {
  ...groupOptions,
  /** How much each sample counts: a weight of 2 is the same as having the sample twice. */
  sampleWeight: optional(
    v.pipe(
      v.custom<ArrayLike<unknown>>(isList),
      v.transform((weights) => toFloats(weights, 'sampleWeight')),
    ),
    'an array with one weight per sample',
  ) as Option<Float64Array | null, LabelsLike<number> | null>,
};

/** The columns that were given, each with one valid entry for each of the samples. */
export function checkColumns(
  samples: Counted,
  { groups = null, sampleWeight = null }: Partial<Resolved<typeof sampleColumnOptions>>,
): SampleColumns {
  if (groups !== null) checkOneEach(samples, checkLabels(groups, 'groups'), 'groups');
  if (sampleWeight === null) return { groups };
  if (sampleWeight.length !== samples.length) {
    throw new DataError(
      `${samples.name} has ${samples.length} samples, but sampleWeight has ${sampleWeight.length}. Give one weight per sample.`,
    );
  }
  const invalid = sampleWeight.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (invalid >= 0) {
    throw new DataError(`sampleWeight[${invalid}] is ${sampleWeight[invalid]}. Give finite weights of 0 or more.`);
  }
  if (sampleWeight.every((weight) => weight === 0))
    throw new DataError('Every sampleWeight is 0. Give some sample a weight.');
  return { groups, sampleWeight };
}

export function labelsAt(labels: Labels, samples: Int32Array): Label[];
export function labelsAt(labels: Labels | null, samples: Int32Array): Label[] | null;
export function labelsAt(labels: Labels | null, samples: Int32Array): Label[] | null {
  return labels && Array.from(samples, (sample) => labels[sample]);
}

export function columnsAt({ groups = null, sampleWeight }: Partial<SampleColumns>, samples: Int32Array): SampleColumns {
  return { groups: labelsAt(groups, samples), ...(sampleWeight && { sampleWeight: pick(sampleWeight, samples) }) };
}
