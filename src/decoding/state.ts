// What a decoder has learnt, and what follows from that alone.
import type { Label } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import type { Fold } from '../cv/splitter.js';
import type { Matrix } from '../linalg/matrix.js';
import { planCleaning } from '../signal/plan.js';
import type { Scaling } from '../signal/scaling.js';
import type { Ensemble } from './ensemble.js';
import type { DecoderRecord, Evaluate } from './facts.js';
import { checkWidth, featureCountOf } from './models.js';
import {
  changesForBatch,
  cleanBatch,
  countDisagreements,
  warnOfDisagreement,
  type StandardizeOn,
} from './new-samples.js';
import { cleaningFor, readRows, settingsOf, type Reader, type Source } from './samples.js';

/** The fields that may be missing are those that the first saved decoders lack. */
export type DecoderState = Ensemble &
  Reader & {
    readonly scaling: Scaling | null;
    readonly classes: Label[] | null;
    readonly folds: Fold[];
    readonly screeningPercentile: number;
    readonly pattern?: Matrix | null;
    readonly isLogistic?: boolean;
  };

export function recordOf(state: DecoderState, evaluate: Evaluate | null): DecoderRecord {
  const { masker, classes, folds, screeningPercentile, params, coef: weights, pattern = null } = state;
  return {
    ...{ classes, screeningPercentile, params, weights, patterns: pattern, evaluate },
    masker: masker?.record() ?? null,
    samples: new Set(folds.flatMap(({ train, test }) => [...train, ...test])).size,
    features: featureCountOf(state),
    folds: folds.length,
    draw: masker && ((row) => masker.inverseTransform(row)),
  };
}

/** New samples, read and cleaned as the model expects them. */
export async function readBatch(
  state: DecoderState,
  source: Source,
  standardizeOn: StandardizeOn,
  monitor: Monitor,
): Promise<Matrix> {
  const settings = settingsOf(state);
  // The masker's runs describe the training images. They say nothing about a batch of another length.
  const runs = settings.runs?.length === source.length ? settings.runs : null;
  const cleaning = await cleaningFor(
    state,
    source,
    { runs, ...changesForBatch(settings, source, standardizeOn) },
    monitor,
  );
  const raw = await readRows(state, source, false, monitor);
  checkWidth(state, raw);
  const batch = await cleanBatch(raw, planCleaning(cleaning), state.scaling, standardizeOn, monitor);
  warnOfDisagreement(await countDisagreements(state, batch, monitor), source.length);
  return batch.X;
}
