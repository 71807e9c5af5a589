import { dot, range, sum } from '../core/arrays.js';
import { factorInPlace, factorPanels, inverseForms, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { Panels } from '../linalg/panels.js';
import { mirrorUpper } from '../linalg/products.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { PrimalFormulation } from './primal.js';
import { GramFeatures } from './gram-features.js';
import { centredTargets, failedRidge } from './ridge-targets.js';
import { Rows } from './rows.js';
import type { FeatureMatrix, TrainingSet, LinearFit, RidgeFit, RidgeProblem, Formulation } from './formulation.js';

function gatherColumns(
  { rows, columns, data }: MatrixData,
  features: Int32Array,
  { columns: stride, data: target }: MatrixData,
): void {
  for (let row = 0, from = 0, to = 0; row < rows; row++, from += columns, to += stride) {
    for (let place = 0; place < features.length; place++) target[to + place] = data[from + features[place]];
  }
}

/** The samples themselves. A model has one coefficient per feature. */
export class DenseFeatures implements FeatureMatrix {
  /** The features, and one more column for a constant. */
  readonly matrix: MatrixData;
  readonly featureCount: number;

  constructor(
    readonly workspace: Workspace,
    samples: MatrixData,
    features: Int32Array,
  ) {
    this.featureCount = features.length;
    this.matrix = Rows.allocate(workspace, samples.rows, features.length + 1);
    gatherColumns(samples, features, this.matrix);
  }

  /** Some samples, with a last feature that is `constant` until the next call. */
  rowsOf(members: Int32Array, constant: number): Rows {
    const { rows, columns, data } = this.matrix;
    for (let row = 0; row < rows; row++) data[row * columns + this.featureCount] = constant;
    return new Rows(this.workspace, this.matrix, this.featureCount + 1, members);
  }

  /** The same samples by their inner products. */
  gram(): GramFeatures {
    const { workspace, featureCount } = this;
    const { rows, columns, data } = this.matrix;
    const gram = { rows, columns: rows, data: workspace.zeros('float64', rows * rows) };
    workspace.scope(() => new Panels(workspace, 'float64', rows, featureCount).pack(data, 0, columns, 1).addGram(gram));
    mirrorUpper(gram);
    return new GramFeatures(workspace, gram);
  }

  formulate(trainingSet: TrainingSet, constant: number): Formulation {
    return new PrimalFormulation(this.workspace, this.rowsOf(trainingSet.train, constant), trainingSet, constant);
  }

  outputs({ coefficients, intercept }: LinearFit, _train: Int32Array, rows: Int32Array): Float64Array {
    const { workspace, matrix, featureCount } = this;
    const outputs = workspace.scope(() => new Rows(workspace, matrix, featureCount, rows).times(coefficients));
    for (let place = 0; place < outputs.length; place++) outputs[place] += intercept;
    return outputs;
  }

  /** A sample's leave-one-out error is its residual over 1 − its leverage (Allen 1974, Technometrics 16:125). */
  ridges(problem: RidgeProblem): RidgeFit[][] {
    const { workspace, featureCount: side } = this;
    const { train, weights, alphas, fitIntercept } = problem;
    const total = sum(weights);
    const targets = centredTargets(problem);
    const means = new Rows(workspace, this.matrix, side, train).mix(
      weights.map((weight) => (fitIntercept ? weight / total : 0)),
    );
    const centred = this.#centred(train, weights, means);
    const rows = new Rows(workspace, centred, side, range(train.length));
    const vectors = new Panels(workspace, 'float64', train.length, side).pack(centred.data, 0, centred.columns, 1);
    const scatter = { rows: side, columns: side, data: workspace.zeros('float64', side * side) };
    rows.addScatter(new Float64Array(train.length).fill(1), scatter);
    const moments = targets.map(({ values }) => rows.mix(values));

    const factor = { ...scatter, data: workspace.floats('float64', side * side) };
    const panels = factorPanels(workspace, factor);
    const vector = workspace.floats('float64', side);
    const byAlpha = alphas.map((alpha) => {
      factor.data.set(scatter.data);
      for (let row = 0; row < side; row++) factor.data[row * (side + 1)] += alpha;
      if (factorInPlace(workspace, factor, panels) < side) return targets.map(() => failedRidge(side));
      const leverages = inverseForms(workspace, factor, panels, vectors);
      return targets.map(({ values, mean }, target) => {
        vector.set(moments[target]);
        solveInPlace(workspace, factor, vector);
        const outputs = rows.times(vector);
        let leaveOneOutError = 0;
        for (let sample = 0; sample < outputs.length; sample++) {
          const leverage = leverages[sample] + (fitIntercept ? weights[sample] / total : 0);
          leaveOneOutError += ((values[sample] - outputs[sample]) / (1 - leverage)) ** 2;
        }
        return {
          coefficients: vector.slice(),
          intercept: mean - dot(means, vector),
          converged: true,
          leaveOneOutError,
        };
      });
    });
    return targets.map((_, target) => byAlpha.map((fits) => fits[target]));
  }

  /** The training samples less `means`, each times the root of its weight. */
  #centred(train: Int32Array, weights: Float64Array, means: Float64Array): MatrixData {
    const { workspace, matrix, featureCount } = this;
    const centred = Rows.allocate(workspace, train.length, featureCount);
    const kernels = workspace.kernels('float64');
    const centre = workspace.copy('float64', means).byteOffset;
    centred.data.fill(0);
    train.forEach((sample, row) => {
      const root = Math.sqrt(weights[row]);
      const to = addressOf(centred.data, row * centred.columns);
      kernels.axpy(featureCount, root, addressOf(matrix.data, sample * matrix.columns), to);
      kernels.axpy(featureCount, -root, centre, to);
    });
    return centred;
  }
}
