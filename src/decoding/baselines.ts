// What the confounds or the sites score without the images. If that is well above chance, the target is confounded.
import { encodeLabels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import { makePipeline } from '../cv/pipeline.js';
import { leadingScoreOf } from '../cv/pooling.js';
import { asTableMatrix } from '../cv/sample-table.js';
import { samplesOf } from '../cv/samples.js';
import { CrossValidation } from '../cv/validation.js';
import type { Matrix } from '../linalg/matrix.js';
import { stackRows, transposed } from '../linalg/rearrange.js';
import { LogisticRegression } from '../models/linear/logistic.js';
import { Ridge } from '../models/linear/ridge.js';
import { StandardScaler } from '../models/standard-scaler.js';
import { indicators } from '../stats/covariates.js';

export interface Baselines {
  /** The score of the confounds alone, by logistic or ridge regression on the same folds. Present if there are any. */
  readonly confoundScore?: number;
  /** The same of the sites alone. */
  readonly siteScore?: number;
}

async function scoreAlone({ setup, folds }: CrossValidation, X: Matrix, monitor: Monitor): Promise<number> {
  const { y, scoring, columns } = setup;
  // A scoring function is written for the user's estimator and its input.
  if (typeof scoring === 'function') return NaN;
  const estimator = makePipeline(new StandardScaler(), y.classes === null ? new Ridge() : new LogisticRegression());
  const weighting = { groups: null, ...(columns.sampleWeight && { sampleWeight: columns.sampleWeight }) };
  const alone = new CrossValidation({ ...setup, estimator, samples: samplesOf(X), columns: weighting }, () => folds);
  const [results] = await alone.score([y], monitor.quiet());
  return leadingScoreOf(scoring, y, results);
}

export async function baselinesOf(validation: CrossValidation, monitor: Monitor): Promise<Baselines> {
  const { confounds, sites } = validation.setup.columns;
  const membership =
    sites && transposed(stackRows(indicators('site', encodeLabels(sites, 'sites'), null).map(({ values }) => values)));
  return {
    ...(confounds && { confoundScore: await scoreAlone(validation, asTableMatrix(confounds), monitor) }),
    ...(membership && { siteScore: await scoreAlone(validation, membership, monitor) }),
  };
}
