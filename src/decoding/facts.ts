// What a decoder tells its report.
import { sum } from '../core/arrays.js';
import type { Label, Labels } from '../core/labels.js';
import type { LoadedImage } from '../image/image-types.js';
import { Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import type { MaskerRecord } from '../maskers/record.js';
import type { RunOptions } from '../core/monitor.js';
import type { Validatable } from '../cv/own-estimator.js';
import { evaluateDecoder, type ClassifierEvaluation, type RegressorEvaluation } from './evaluate.js';
import type { Samples, Source } from './samples.js';

export type AnyEvaluation = ClassifierEvaluation | RegressorEvaluation;
export type Evaluate = (run: RunOptions) => Promise<AnyEvaluation>;

export interface DecoderRecord {
  readonly masker: MaskerRecord | null;
  readonly classes: Label[] | null;
  readonly samples: number;
  readonly features: number;
  readonly folds: number;
  readonly screeningPercentile: number;
  /** For each row of weights, the value of each argument that each fold chose. */
  readonly params: Record<string, unknown[]>[];
  /** Each is `null` if the estimator has none. */
  readonly weights: Matrix | null;
  readonly patterns: Matrix | null;
  readonly draw: ((row: ArrayLike<number>) => LoadedImage) | null;
  /** `null` if the training data are no longer at hand. */
  readonly evaluate: Evaluate | null;
}

/** A decoder keeps no more than this of its training data alive. Of files it keeps only the paths. */
const MAX_KEPT_BYTES = 2 ** 26;

/** The nested cross-validation of an unfitted decoder on some training data, put off until a report asks for it. */
export function deferredEvaluation(
  decoder: Validatable<Samples>,
  source: Source,
  imgs: Samples,
  y: Labels,
  groups: Labels | null,
): Evaluate | null {
  const held = source instanceof Series ? source.parts.flatMap(({ content }) => content) : [source.matrix.data];
  if (sum(held.map((values) => (typeof values === 'string' ? 0 : values.byteLength))) > MAX_KEPT_BYTES) return null;
  const kept = Array.isArray(imgs) ? (imgs.slice() as Samples) : imgs;
  return (run) => evaluateDecoder(decoder, kept, y, { groups, ...run });
}
