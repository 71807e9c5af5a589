// Ridge regression, the ridge classifier and the lasso. Each chooses its own alpha.
import * as v from 'valibot';
import { argmax, geometricRange, sum } from '../../core/arrays.js';
import { flag, integerFrom, listOf, option, optional, positiveNumber, type Resolved } from '../../core/options.js';
import { plainScore } from '../../cv/scoring.js';
import type { EstimatorType } from '../../cv/targets.js';
import { SQUARED } from '../../solvers/losses.js';
import type { RowDesign } from '../../solvers/row-design.js';
import type { Design, Lesson, RidgeFit } from '../../solvers/space.js';
import { leastSparseCost, solveSparsePath, type SparseSettings } from '../../solvers/sparse.js';
import { classWeightOption } from './class-weights.js';
import { searchInside } from './inner-cv.js';
import { eachLesson, innerFoldsOption, solverArgs, type LinearLearner, type Solution } from './learner.js';

const ridgeArgs = {
  alphas: option<number | number[]>(
    v.union([positiveNumber, listOf(positiveNumber)]),
    [0.1, 1, 10],
    'a list of positive numbers',
  ),
  /** By default one sample is left out at a time, which needs no refitting. */
  cv: innerFoldsOption,
  fitIntercept: flag(true),
};

function solveRidges(
  type: EstimatorType,
  design: Design,
  lessons: readonly Lesson[],
  args: Resolved<typeof ridgeArgs>,
  isJoint: boolean,
): Solution[][] {
  const alphas = [args.alphas].flat();
  const { cv, fitIntercept } = args;
  const fitsOf = (alike: readonly Lesson[], tried = alphas): RidgeFit[][] =>
    design.workspace.scope(() =>
      design.ridges({
        ...alike[0],
        targets: alike.map(({ targets }) => targets),
        alphas: tried,
        fitIntercept,
        wantsBestOnly: cv === null,
      }),
    );
  if (cv !== null) {
    return lessons.map((lesson) => {
      const { best, converged } = searchInside(
        design,
        lesson,
        { type, folds: cv, scoring: plainScore(type) },
        (part) => fitsOf([part])[0],
      );
      const [[fit]] = fitsOf([lesson], [alphas[best]]);
      return [{ ...fit, converged: converged && fit.converged, chosen: { best_alpha: alphas[best] } }];
    });
  }
  const sharesWeights = lessons.every(({ weights }) =>
    weights.every((weight, sample) => weight === lessons[0].weights[sample]),
  );
  const fits = sharesWeights ? fitsOf(lessons) : lessons.flatMap((lesson) => fitsOf([lesson]));
  return fits.map((own) => {
    const best = argmax(
      alphas.map((_, index) => -sum((isJoint ? fits : [own]).map((path) => path[index].leaveOneOutError))),
    );
    return [{ ...own[best], chosen: { best_alpha: alphas[best] } }];
  });
}

function ridgeOf<Table extends typeof ridgeArgs>(type: EstimatorType, args: Table): LinearLearner<Table> {
  return {
    type,
    args,
    grid: { alphas: [geometricRange(1e-3, 1e4, 8)] },
    searches: 'alphas',
    samplesPerFeature: 1.4,
    effort: 16,
    solve: (design, lessons, given, { isJoint }) => solveRidges(type, design, lessons, given, isJoint),
  };
}

export const ridge = ridgeOf('regressor', ridgeArgs);
export const ridgeClassifier = ridgeOf('classifier', { ...ridgeArgs, classWeight: classWeightOption });

const lassoArgs = {
  /** The values to choose from, or how many to spread from the largest that leaves any weight down to `eps` times that. */
  alphas: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    100,
    'a list of positive numbers, or how many',
  ),
  /** The older name for a number of alphas. */
  nAlphas: optional(integerFrom(1), 'a number of alphas'),
  eps: option(v.pipe(positiveNumber, v.maxValue(1)), 1e-3, 'a number above 0, up to 1'),
  cv: innerFoldsOption,
  fitIntercept: flag(true),
  ...solverArgs,
};

function solveLasso(design: RowDesign, lesson: Lesson, args: Resolved<typeof lassoArgs>): Solution {
  const settings: SparseSettings = {
    loss: SQUARED,
    intercept: args.fitIntercept ? 'free' : 0,
    mostSteps: args.maxIter,
  };
  // scikit-learn's alpha weighs the penalty against the mean of the loss, and C weighs the sum against the penalty.
  const reciprocal = ({ train }: Lesson, value: number): number => 1 / (train.length * value);
  const largest = Math.max(reciprocal(lesson, leastSparseCost(design, lesson, settings)), Number.EPSILON);
  const alphas =
    typeof args.alphas === 'number'
      ? geometricRange(largest, largest * args.eps, args.nAlphas ?? args.alphas)
      : args.alphas.toSorted((a, b) => b - a);
  const pathOf = (part: Lesson, tried = alphas): Solution[] =>
    solveSparsePath(
      design,
      part,
      tried.map((alpha) => reciprocal(part, alpha)),
      { ...settings, isRough: part !== lesson },
    );
  const search = { type: 'regressor', folds: args.cv ?? 5, scoring: 'neg_mean_squared_error' } as const;
  const { best, converged } =
    alphas.length === 1 ? { best: 0, converged: true } : searchInside(design, lesson, search, pathOf);
  const [fit] = pathOf(lesson, [alphas[best]]);
  return { ...fit, converged: converged && fit.converged, chosen: { best_alpha: alphas[best] } };
}

export const lasso: LinearLearner<typeof lassoArgs, RowDesign> = {
  type: 'regressor',
  args: lassoArgs,
  grid: { alphas: [30] },
  searches: 'alphas',
  samplesPerFeature: 0,
  effort: 400,
  solve: (design, lessons, args) => eachLesson(design, lessons, (lesson) => [solveLasso(design, lesson, args)]),
};
