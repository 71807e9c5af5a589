// The feature matrix of a model that is solved in the primal, with one coefficient per feature.
import type { MatrixData } from '../linalg/matrix.js';
import { operandOf } from '../linalg/operands.js';
import { mirrorUpper } from '../linalg/products.js';
import { vectorsOf } from '../linalg/vectors.js';
import type { Workspace } from '../linalg/workspace.js';
import { PrimalFormulation } from './primal.js';
import { GramFeatures } from './gram-features.js';
import { solvePrimalRidge } from './ridge/cholesky.js';
import { Rows } from './rows.js';
import type { FeatureMatrix, TrainingSet, LinearFit, RidgeFit, RidgeProblem, Formulation } from './formulation.js';

function gatherColumns(
  { rows, columns, data }: MatrixData,
  features: Int32Array,
  { columns: stride, data: target }: MatrixData,
): void {
  for (let row = 0, from = 0, to = 0; row < rows; row++, from += columns, to += stride) {
    for (let index = 0; index < features.length; index++) target[to + index] = data[from + features[index]];
  }
}

/** A float64 copy of some columns of a matrix of samples × features, in the workspace. */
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
  rowsOf(samples: Int32Array, constant: number): Rows {
    const { rows, columns, data } = this.matrix;
    for (let row = 0; row < rows; row++) data[row * columns + this.featureCount] = constant;
    return new Rows(this.workspace, this.matrix, this.featureCount + 1, samples);
  }

  /** The Gram matrix of the same samples, to solve in the dual. */
  gram(): GramFeatures {
    const { workspace, featureCount } = this;
    const { rows } = this.matrix;
    const samples = { ...vectorsOf(this.matrix, 'rows'), depth: featureCount };
    const gram = { rows, columns: rows, data: workspace.zeros('float64', rows * rows) };
    workspace.scope(() => operandOf(workspace, samples).addGram(gram));
    mirrorUpper(gram, workspace);
    return new GramFeatures(workspace, gram);
  }

  formulate(trainingSet: TrainingSet, constant: number): Formulation {
    return new PrimalFormulation(this.workspace, this.rowsOf(trainingSet.train, constant), trainingSet, constant);
  }

  outputs({ coefficients, intercept }: LinearFit, _train: Int32Array, rows: Int32Array): Float64Array {
    const { workspace, matrix, featureCount } = this;
    const outputs = workspace.scope(() => new Rows(workspace, matrix, featureCount, rows).times(coefficients));
    for (let index = 0; index < outputs.length; index++) outputs[index] += intercept;
    return outputs;
  }

  ridges(problem: RidgeProblem): RidgeFit[][] {
    return solvePrimalRidge(this.workspace, this.matrix, this.featureCount, problem);
  }
}
