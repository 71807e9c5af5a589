import { OptionError } from '../../core/errors.js';
import { choice, type Options, type Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Dataset } from '../../cv/dataset.js';
import { together } from '../../linalg/passes.js';
import type { DenseFeatures } from '../../solvers/dense-features.js';
import { solveEach, type PathSolver } from '../../solvers/formulation.js';
import { solveHingePath } from '../../solvers/hinges.js';
import { iterateMargins } from '../../solvers/iterative/margins.js';
import { SQUARED_HINGE } from '../../solvers/losses.js';
import { minSparseC, solveSparsePath } from '../../solvers/sparse.js';
import { solveSvcPath } from '../../solvers/svc.js';
import { oneVsRestSets } from '../class-weights.js';
import { constantOf, liblinearOptions, regularizationOptions } from '../options.js';
import { BaseLinearClassifier } from './base.js';
import { slowsHinges } from './formulation-choice.js';
import { fitLinear, type LinearState } from './solve.js';

const linearSvcOptions = {
  /** `'l1'` gives most features a weight of exactly 0. */
  penalty: choice(['l2', 'l1'], 'l2'),
  /** The loss of a sample inside the margin. `'hinge'` needs the L2 penalty. */
  loss: choice(['squared_hinge', 'hinge'], 'squared_hinge'),
  ...regularizationOptions,
  /** Each class is set against the rest. */
  multiClass: choice(['ovr'], 'ovr'),
  ...liblinearOptions,
};

export type LinearSVCOptions = Options<typeof linearSvcOptions>;
type Settings = Resolved<typeof linearSvcOptions>;

function l2Solver(settings: Settings): PathSolver {
  const solvePath = settings.loss === 'hinge' ? solveHingePath : solveSvcPath;
  return {
    samplesPerFeature: 3,
    effort: 2,
    ...(settings.loss === 'hinge' && { iteratesAsLastResort: slowsHinges }),
    solve: (features, trainingSets, { Cs }) =>
      solveEach(features, trainingSets, (trainingSet) =>
        solvePath(features.formulate(trainingSet, constantOf(settings)), Cs, settings.maxIter),
      ),
    iterate: (X, trainingSets, { Cs }) =>
      together(
        trainingSets.map((trainingSet) =>
          iterateMargins(X, trainingSet, Cs, { ...settings, intercept: constantOf(settings) }),
        ),
      ),
  };
}

function l1Solver(settings: Settings): PathSolver<DenseFeatures> {
  const sparse = { loss: SQUARED_HINGE, intercept: constantOf(settings), maxIter: settings.maxIter };
  return {
    samplesPerFeature: 0,
    effort: 20,
    solve: (features, trainingSets, path) =>
      solveEach(features, trainingSets, (trainingSet) => {
        if (!path.isRelative) return solveSparsePath(features, trainingSet, path.Cs, sparse);
        // nilearn's grid takes no notice of class weights or of the intercept's scale.
        const unweighted = { ...trainingSet, weights: trainingSet.weights.map(() => 1) };
        const minC = minSparseC(features, unweighted, { ...sparse, intercept: 1 });
        const Cs = path.Cs.map((multiple) => multiple * (Number.isFinite(minC) ? minC : 1));
        return solveSparsePath(features, trainingSet, Cs, sparse).map((fit, index) => ({
          ...fit,
          chosen: { C: Cs[index] },
        }));
      }),
  };
}

/**
 * A linear support vector classifier, solved to the optimum. It minimises
 * ½ (‖w‖² + b²) + C Σ max(0, 1 − y (w·x + b))², for each class against the rest.
 * `fit` takes samples × features and one label per sample; `coef_` is classes × features.
 * @example
 * const svc = await new LinearSVC({ C: 0.1 }).fit(X, labels);
 * const predicted = await svc.predict(newX);
 */
export class LinearSVC extends BaseLinearClassifier<typeof linearSvcOptions> {
  static readonly savedAs: string = builtIn(this, 'LinearSVC');

  constructor(options: LinearSVCOptions = {}) {
    super(linearSvcOptions, options);
  }

  override get sampleColumns(): readonly 'sampleWeight'[] {
    return ['sampleWeight'];
  }

  /** @internal */
  override pathSolver(nClasses: number): PathSolver | null {
    return nClasses > 2 && this.options.classWeight !== null ? null : this.#solver();
  }

  protected override learn(dataset: Dataset): LinearState {
    const trainingSets = oneVsRestSets(this.options.classWeight, dataset);
    const { coef, intercept } = fitLinear(dataset.X, trainingSets, this.#solver(), {
      model: this.name,
      C: this.options.C,
    });
    return { coef, intercept };
  }

  protected override checkTogether({ penalty, loss }: Settings): void {
    if (penalty === 'l1' && loss === 'hinge') {
      throw new OptionError(
        `${this.name}: loss is 'hinge', which cannot have the penalty 'l1'. Use 'squared_hinge', or the penalty 'l2'.`,
      );
    }
  }

  #solver(): PathSolver {
    return this.options.penalty === 'l1' ? l1Solver(this.options) : l2Solver(this.options);
  }
}
