// How an estimator that is not cross-validated, such as `RSA`, scores the neighbourhoods of a searchlight. It gets many
// neighbouring ones at once, so that it can share the work on the features that they have in common.
import type { Label, Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import { hasMethod } from '../core/protocol.js';
import type { MatrixData } from '../linalg/matrix.js';

/** What is known before the images are read. */
export interface MeasureRequest {
  readonly y: readonly Label[];
  readonly groups: Labels | null;
  readonly hasResiduals: boolean;
  readonly nPermutations: number;
  readonly randomState: number | null;
}

/** Plain data, which travels to threads. A measure adds whatever it needs. */
export interface MeasurePlan {
  /** A rough count of the operations for one neighbourhood: so many, and so many for each of its features. */
  readonly operations: readonly [fixed: number, perFeature: number];
  /** If the measure needs only sums of samples: the row of `X` that each sample is added to, as the images are read. */
  readonly pooling?: Int32Array;
  /** What the report says of the measure. */
  readonly record: object | null;
}

/** The values of some features. */
export interface Measurements {
  /** Samples × features. */
  readonly X: MatrixData;
  /** Volumes × features, of a first-level model. */
  readonly residuals: MatrixData | null;
}

export interface MeasureScores {
  readonly names: readonly string[];
  /** Neighbourhoods × scores; NaN where one is undefined. */
  readonly scores: MatrixData;
  /** Permutations × scores: the highest of any neighbourhood. */
  readonly maxima: MatrixData;
}

export interface Measure<Plan extends MeasurePlan = MeasurePlan> {
  /** Checks the labels against the measure's options. */
  planMeasure(request: MeasureRequest): Plan | Promise<Plan>;
  /** Each neighbourhood is a list of columns, in ascending order. Those that follow one another lie close together. */
  measure(plan: Plan, data: Measurements, neighbourhoods: Int32Array[], monitor: Monitor): Promise<MeasureScores>;
}

export function isMeasure(value: unknown): value is Measure {
  return hasMethod(value, 'planMeasure') && hasMethod(value, 'measure');
}
