import { range } from '../../src/core/arrays.js';
import { Matrix } from '../../src/index.js';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { trainingSetsOf } from '../../src/models/linear/solve.js';
import { DenseFeatures } from '../../src/solvers/dense-features.js';
import { noise, noiseMatrix } from '../support/index.js';

/** Overlapping classes, of which the first is twice as large; or values, for 0 classes. As in `record_margin_models.py`. */
export function samples({
  rows,
  columns,
  classes = 2,
  weighted = false,
  raw = false,
  float32 = false,
  duplicates = false,
  seed = 1,
}) {
  const all = noiseMatrix(rows + 60, columns, seed);
  const y = Array.from(noise(rows, seed + 1), (error, row) =>
    classes ? (row % (classes + 1)) % classes : 3 * all.get(row, 0) - all.get(row, 1) ** 2 + error,
  );
  if (classes) y.forEach((code, row) => (all.data[row * columns + (code % columns)] += 0.6));
  if (duplicates) all.data.copyWithin((rows - 7) * columns, 0, 7 * columns);
  const data = (float32 ? Float32Array : Float64Array).from(all.data, (value) => (raw ? 1000 + 10 * value : value));
  return {
    X: new Matrix(rows, columns, data.slice(0, rows * columns)),
    y,
    newX: new Matrix(60, columns, data.slice(rows * columns)),
    sampleWeight: weighted ? y.map((_, row) => ((row * row) % 7) / 2) : null,
  };
}

/** What a model's `pathSolver` finds, by class and then by C, with its outputs for the training samples. */
export function outputsAlongPath(model, X, y, classes, form, Cs) {
  const sets = trainingSetsOf({
    X,
    y: { classes: classes ? [...range(classes)] : null, values: Float64Array.from(y) },
  });
  return inWorkspace((workspace) => {
    const dense = new DenseFeatures(workspace, X, range(X.columns));
    const features = form === 'gram' ? dense.gram() : dense;
    const paths = model.pathSolver(classes).solve(features, sets, { Cs, isRelative: false, isJoint: false });
    return paths.map((path) =>
      path.map((fit) => ({ ...fit, outputs: features.outputs(fit, sets[0].train, sets[0].train) })),
    );
  });
}
