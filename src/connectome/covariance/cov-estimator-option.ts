// The `covEstimator` option: a name, one of the library's estimators, or the user's own.
import * as v from 'valibot';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { optional } from '../../core/options.js';
import { showList } from '../../core/wording.js';
import { Matrix, type MatrixLike } from '../../linalg/matrix.js';
import type { Parallel } from '../../parallel/map-tasks.js';
import { readCovariance } from '../matrices.js';
import type { SubjectSeries } from '../subjects.js';
import { CovarianceEstimator, type covarianceOptions, type Estimate } from './base.js';
import { GraphicalLassoCV } from './graphical-lasso-cv.js';
import { GraphicalLasso } from './graphical-lasso.js';
import { EmpiricalCovariance, LedoitWolf, OAS } from './shrinkage.js';

/** `fit` may be async, and leaves its result in `covariance_`. If there is a `clone`, each subject gets one. */
export interface CovarianceMethod {
  fit(X: Matrix): unknown;
  readonly covariance_: MatrixLike;
  clone?(): CovarianceMethod;
}

const NAMED = {
  ledoit_wolf: LedoitWolf,
  empirical: EmpiricalCovariance,
  oas: OAS,
  graphical_lasso: GraphicalLasso,
  graphical_lasso_cv: GraphicalLassoCV,
};

type Name = keyof typeof NAMED;
type BuiltIn = CovarianceEstimator<typeof covarianceOptions, Estimate>;

const isMethod = (value: unknown): boolean => typeof value === 'object' && v.is(v.object({ fit: v.function() }), value);

/** A user's subclass may have its own `fit`, which must then be called. */
const isBuiltIn = (method: unknown): method is BuiltIn =>
  method instanceof CovarianceEstimator && Object.hasOwn(method.constructor, 'savedAs');

export const covEstimatorOption = optional<Name | CovarianceMethod>(
  v.union([v.picklist(Object.keys(NAMED) as Name[]), v.custom<CovarianceMethod>(isMethod)]),
  `one of ${showList(Object.keys(NAMED))}, an estimator such as new GraphicalLasso({ alpha: 0.1 })`,
);

export function methodFor(choice: Name | CovarianceMethod | null): CovarianceMethod {
  if (choice === null || typeof choice === 'string') return new NAMED[choice ?? 'ledoit_wolf']();
  if (isBuiltIn(choice) && choice.takesCovariance) {
    throw new OptionError("covEstimator has covariance: 'precomputed', but it is given series. Leave that option out.");
  }
  return choice.clone?.() ?? choice;
}

export async function estimateAll(
  method: CovarianceMethod,
  subjects: readonly SubjectSeries[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<Omit<Estimate, 'location'>[]> {
  if (isBuiltIn(method)) return method.estimate(subjects, parallel, monitor);
  const estimates = [];
  for (const { name, series, regions } of subjects) {
    const own = method.clone?.() ?? method;
    await own.fit(Matrix.from(series));
    const title = `covEstimator's covariance_ for ${name}`;
    const { values, regions: found } = readCovariance(own.covariance_, title);
    if (found.size !== regions.size) {
      throw new OptionError(
        `${title} has ${found.size} rows. It must have one for each of the ${regions.size} regions.`,
      );
    }
    estimates.push({ covariance: values });
    await monitor.report('covariances', estimates.length, subjects.length);
  }
  return estimates;
}
