// A decoder's training, from its opened samples to its averaged model and its patterns. Ordinary data are read once and held.
// A large cohort is read three times instead: to screen the voxels, to hold those that some fold keeps, and for the patterns.
import { indicesWhere, pick, range } from '../core/arrays.js';
import type { Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import type { SampleTable } from '../cv/sample-table.js';
import type { Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import { Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import { submatrix } from '../linalg/rearrange.js';
import { checkSignals, threadsWithinMemory, type Footprint } from '../maskers/footprint.js';
import { readRows, type Preprocessing, type Source } from '../maskers/preprocessing.js';
import { rowStreamOf, type RowStream } from '../maskers/row-stream.js';
import { footprintOfRows } from '../maskers/source-size.js';
import type { LinearEffects } from '../models/cohorts/regression.js';
import { positiveClasses } from '../models/linear/solve.js';
import type { Parallel } from '../parallel/map-tasks.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import type { CleaningPlan } from '../signal/plan.js';
import { scalingOfMoments, type Scaling } from '../signal/scaling.js';
import { learnAndRemoveConfounds } from './confounds.js';
import { fitEnsemble, type Ensemble, type EnsemblePlan, type FitDiagnostics } from './ensemble.js';
import { patternsOf, streamedPatterns } from './patterns.js';
import { screenStream } from './screening.js';
import { isLargeCohort, workingBytes } from './size.js';
import { expectTuning } from './tuning.js';

/** If a fold keeps more of the features than this, all the folds together keep nearly all. */
const MAX_STREAMED_SHARE = 0.6;
const WAY_OUT = 'Lower screeningPercentile, use a smaller mask, or give fewer samples.';

export interface Training {
  readonly preprocessing: Preprocessing;
  readonly source: Source;
  readonly cleaning: CleaningPlan;
  readonly y: Targets;
  readonly groups: Labels | null;
  readonly confounds?: SampleTable;
  readonly folds: readonly Fold[];
  readonly plan: EnsemblePlan;
  readonly parallel: Parallel;
}

export interface Trained {
  readonly ensemble: Ensemble;
  readonly diagnostics: FitDiagnostics;
  readonly scaling: Scaling | null;
  readonly pattern: Matrix | null;
  readonly confounds?: LinearEffects;
}

/** Refuses to hold so many features of each sample if one thread could not then work. Gives the threads that can. */
function threadsThatFit({ source, plan, parallel, y }: Training, rows: Footprint, features: number): Parallel {
  const held = { ...rows, features, bytes: (rows.bytes * features) / rows.features };
  const given = source instanceof Series ? 0 : rows.bytes;
  const working = workingBytes(plan, y, held);
  checkSignals([held], { besides: given + working, wayOut: WAY_OUT });
  return threadsWithinMemory(parallel, working, given + held.bytes);
}

/** An F-test gives the same for a feature before and after it is standardized, but not after any other cleaning. */
function screensRawValues({ cleaning: { runs, standardization }, plan, folds, y }: Training, rows: Footprint): boolean {
  const { screening, clustering } = plan;
  // Each fold has its own sums in float64, which for hundreds of folds take more than they save.
  const sumBytes = 8 * (2 + positiveClasses(y).length) * folds.length * rows.features;
  return (
    screening.by !== null &&
    clustering === undefined &&
    screening.nSelected <= MAX_STREAMED_SHARE * rows.features &&
    sumBytes < rows.bytes &&
    runs.length === 1 &&
    runs[0].steps.length === 0 &&
    standardization !== 'psc'
  );
}

async function trainOnAll(training: Training, rows: Footprint, monitor: Monitor): Promise<Trained> {
  const { preprocessing, source, cleaning, y, groups, folds, plan } = training;
  const parallel = threadsThatFit(training, rows, rows.features);
  expectTuning(plan, y, folds.length, parallel);
  const X = await readRows(preprocessing, source, true, monitor);
  const confounds = training.confounds && (await learnAndRemoveConfounds(X, training.confounds, cleaning, monitor));
  const scaling = await cleanInPlace(X, cleaning, monitor);
  const { ensemble, diagnostics } = await fitEnsemble({ X, y, groups }, folds, plan, parallel, monitor);
  const pattern = ensemble.coef && (await patternsOf(X, ensemble.coef, monitor));
  return { ensemble, diagnostics, scaling, pattern, confounds };
}

async function trainOnKept(training: Training, rows: Footprint, stream: RowStream, monitor: Monitor): Promise<Trained> {
  const { cleaning, y, groups, folds, plan } = training;
  // Before any reading, only what one fold keeps is known.
  threadsThatFit(training, rows, plan.screening.nSelected);
  const { features, moments } = await screenStream(stream, y, folds, plan.screening);
  const isKept = new Uint8Array(stream.columns);
  for (const ofFold of features.flat()) for (const feature of ofFold) isKept[feature] = 1;
  const kept = indicesWhere(stream.columns, (feature) => isKept[feature] === 1);
  const columnOf = new Int32Array(stream.columns);
  kept.forEach((feature, column) => (columnOf[feature] = column));

  const parallel = threadsThatFit(training, rows, kept.length);
  const X = await stream.read(kept);
  await cleanInPlace(X, cleaning, monitor);
  const chosen = features.map((byFold) => byFold.map((ofFold) => pick(columnOf, ofFold)));
  const { ensemble, diagnostics } = await fitEnsemble(
    { X, y, groups },
    folds,
    { ...plan, screening: { ...plan.screening, chosen } },
    parallel,
    monitor,
    { kept, columns: stream.columns },
  );
  const { standardization } = cleaning;
  const scaling =
    standardization === null ? null : scalingOfMoments(moments, stream.rows, standardization === 'zscore' ? 0 : 1);
  const { coef } = ensemble;
  const pattern =
    coef && (await streamedPatterns(X, submatrix(coef, range(coef.rows), kept), stream, scaling, monitor));
  return { ensemble, diagnostics, scaling, pattern };
}

export async function train(training: Training, monitor: Monitor): Promise<Trained> {
  const { preprocessing, source } = training;
  const rows = footprintOfRows(preprocessing, source);
  const stream =
    isLargeCohort(rows) && !training.confounds && screensRawValues(training, rows)
      ? await rowStreamOf(preprocessing, source, monitor)
      : null;
  return stream === null ? trainOnAll(training, rows, monitor) : trainOnKept(training, rows, stream, monitor);
}
