// The score of each fold within one searchlight. As in scikit-learn, several classes are each set against the rest.
import { range } from '../core/arrays.js';
import type { ScoreName } from '../cv/scores.js';
import { callScorer, scoreOf, type AnyScorer } from '../cv/scoring.js';
import type { Fold } from '../cv/splitter.js';
import { labelsOf, targetsAt, type Targets } from '../cv/targets.js';
import type { MatrixData } from '../linalg/matrix.js';
import { stackRows, submatrix, transposed } from '../linalg/rearrange.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import { DenseFeatures } from '../solvers/dense-features.js';
import type { FeatureMatrix, TrainingSet } from '../solvers/formulation.js';
import { solvesOnSamples } from '../decoding/candidates.js';
import { trainingSetOf, type ClassWeight } from '../models/class-weights.js';
import type { LinearLearner, Solution } from '../decoding/learners/learner.js';
import { fitPlugIn, weightsOfModel } from '../decoding/learners/plug-in.js';
import { linearLearnerOf, type Recipe } from '../decoding/learners/recipe.js';
import { decide, modelOf, type Member, type Rule } from '../decoding/models.js';
import { positivesOf } from '../decoding/screening.js';

export interface Labelling {
  readonly targets: Targets;
  readonly folds: readonly Fold[];
}

/** What each fold of a labelling is in every searchlight. */
interface Exercise extends Fold {
  readonly trainingSets: TrainingSet[];
  readonly truth: Targets;
}

export function exercisesOf({ targets, folds }: Labelling, { points: [args] }: Recipe, isOwn: boolean): Exercise[] {
  const classWeight = isOwn ? null : (args.classWeight as ClassWeight);
  return folds.map((fold) => ({
    ...fold,
    trainingSets: positivesOf(targets).map((positive) => trainingSetOf(targets, positive, fold.train, classWeight)),
    truth: targetsAt(targets, fold.test),
  }));
}

function solveFold(
  featureMatrix: FeatureMatrix,
  learner: LinearLearner,
  { points: [args] }: Recipe,
  { trainingSets }: Exercise,
): Solution[] {
  return learner
    .solve(featureMatrix, trainingSets, args, { Cs: [args.C as number], isRelative: false, isJoint: true })
    .flat();
}

/** The score of each fold, and whether all fits converged. */
export function scoreLinear(
  featureMatrix: FeatureMatrix,
  recipe: Recipe,
  exercises: Exercise[],
  scoring: ScoreName,
): { scores: number[]; converged: boolean } {
  let converged = true;
  const scores = exercises.map((exercise) => {
    const { train, test, truth } = exercise;
    const solutions = solveFold(featureMatrix, linearLearnerOf(recipe) as LinearLearner, recipe, exercise);
    converged &&= solutions.every((solution) => solution.converged);
    const outputs = solutions.map((solution) => featureMatrix.outputs(solution, train, test));
    const data = outputs.length === 1 ? outputs[0] : transposed(stackRows(outputs)).data;
    return scoreOf(scoring, truth, { rows: test.length, columns: outputs.length, data });
  });
  return { scores, converged };
}

export function featureMatrixOf(
  workspace: Workspace,
  samples: MatrixData,
  members: Int32Array,
  learner: LinearLearner,
): FeatureMatrix {
  const rows = new DenseFeatures(workspace, samples, members);
  // A Gram matrix of fewer features than samples is singular, and raw values would drown the penalty in it.
  return samples.rows <= members.length && solvesOnSamples(learner, samples.rows, members.length) ? rows.gram() : rows;
}

/** The fold's model as an object, for an estimator or a score that needs one. */
async function ruleOf(samples: MatrixData, members: Int32Array, recipe: Recipe, exercise: Exercise): Promise<Rule> {
  const learner = linearLearnerOf(recipe);
  const linear = (fits: { weights: Float64Array; intercept: number }[]): Rule => ({
    coef: stackRows(fits.map(({ weights }) => weights)),
    intercept: Float64Array.from(fits, ({ intercept }) => intercept),
  });
  if (learner !== null) {
    const solutions = inWorkspace((workspace) =>
      solveFold(new DenseFeatures(workspace, samples, members), learner, recipe, exercise),
    );
    return linear(solutions.map(({ coefficients, intercept }) => ({ weights: coefficients, intercept })));
  }
  const fits: Parameters<typeof linear>[0] = [];
  const others: Member[][] = [];
  for (const { train, targets } of exercise.trainingSets) {
    const model = await fitPlugIn(recipe, submatrix(samples, train, members), targets.slice(), recipe.points[0]);
    const fit = weightsOfModel(model, members.length);
    if (fit === null) others.push([{ features: range(members.length), model }]);
    else fits.push(fit);
  }
  return others.length > 0 ? { coef: null, columns: members.length, members: others } : linear(fits);
}

/** The slow way, for an estimator or a score that is plugged in. */
export async function scoreAny(
  samples: MatrixData,
  members: Int32Array,
  recipe: Recipe,
  exercises: Exercise[],
  scoring: ScoreName | AnyScorer,
): Promise<number[]> {
  const scores: number[] = [];
  for (const exercise of exercises) {
    const rule = await ruleOf(samples, members, recipe, exercise);
    const X = submatrix(samples, exercise.test, members);
    const { truth } = exercise;
    scores.push(
      typeof scoring === 'string'
        ? scoreOf(scoring, truth, decide(rule, X))
        : await callScorer(scoring, modelOf(rule, truth.classes), X, labelsOf(truth)),
    );
  }
  return scores;
}
