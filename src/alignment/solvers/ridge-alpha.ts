// Chooses a ridge penalty as scikit-learn's RidgeCV does: by held-out R², averaged over the voxels and the folds.
import { argmax, dtypeOf, mean, range, sum, type Precision } from '../../core/arrays.js';
import type { Fold } from '../../cv/splitter.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { rowOf, transposed } from '../../linalg/rearrange.js';
import { Factor, innerProduct, productOf, staged, upperGram, zeros } from '../../linalg/resident.js';
import { addressOf, type Workspace } from '../../linalg/workspace.js';
import type { SourceCache } from './solver.js';

/** The source and the target, centred and in the workspace. */
interface Pair {
  readonly from: MatrixData;
  readonly to: MatrixData;
  readonly cache: SourceCache;
}

/** Past this ratio of the source's sum of squares to a penalty, float32's rounding would rival the penalty. */
const MAX_FLOAT32_CONDITION = 8e6;
/** How far a score in float32 may be off: this, and more for each unit of that ratio. Both are some ten times too wary. */
const FLOAT32_DOUBT = { least: 2e-4, perCondition: 1e-9 };

/** Each column's sum of squared differences between the rows of `matrix` and `origin`, and their plain sum. */
function moments(workspace: Workspace, matrix: MatrixData, originOf: (row: number) => number): Float64Array[] {
  const { rows, columns, data } = matrix;
  return workspace.scope(() => {
    const kernels = workspace.kernels(dtypeOf(data));
    const [squares, sums, spare] = [0, 1, 2].map(() => workspace.zeros(dtypeOf(data), columns));
    for (let row = 0; row < rows; row++) {
      const values = addressOf(data, row * columns);
      kernels.addMoments(columns, values, originOf(row), 1, 0, sums.byteOffset, squares.byteOffset, spare.byteOffset);
    }
    return [new Float64Array(squares), new Float64Array(sums)];
  });
}

/** Each column's sum of squares about its mean: exactly 0 for a constant one. */
function spreadOf(workspace: Workspace, matrix: MatrixData): Float64Array {
  const [squares, sums] = moments(workspace, matrix, () => matrix.data.byteOffset);
  return squares.map((total, column) => total - sums[column] ** 2 / matrix.rows);
}

function meanR2(errors: Float64Array, spread: Float64Array): number {
  return mean(errors.map((error, voxel) => (spread[voxel] > 0 ? 1 - error / spread[voxel] : Number(error === 0))));
}

/** The rows on both sides of a fold, less the mean of those that train. */
function split(workspace: Workspace, { columns, data }: MatrixData, { train, test }: Fold): MatrixData[] {
  const precision = dtypeOf(data);
  const kernels = workspace.kernels(precision);
  const centre = workspace.zeros(precision, columns).byteOffset;
  for (const row of train) kernels.axpy(columns, 1 / train.length, addressOf(data, row * columns), centre);
  return [train, test].map((rows) => {
    const part = zeros(workspace, precision, rows.length, columns);
    rows.forEach((row, place) => {
      kernels.axpy(columns, 1, addressOf(data, row * columns), addressOf(part.data, place * columns));
      kernels.axpy(columns, -1, centre, addressOf(part.data, place * columns));
    });
    return part;
  });
}

/** Each voxel's squared error for each penalty, and its spread. Only the few test samples pass through the solves. */
function testFold(
  workspace: Workspace,
  { from, to, cache }: Pair,
  alphas: readonly number[],
  [index, fold]: [number, Fold],
): { errors: Float64Array[]; spread: Float64Array } {
  const [known, asked] = split(workspace, from, fold);
  const [answers, truth] = split(workspace, to, fold);
  const isThin = known.rows < known.columns;
  const keyOf = (alpha: number): string => `${dtypeOf(from.data)} ${index} ${alpha}`;
  const [gram, queries] = alphas.every((alpha) => cache.has(keyOf(alpha)))
    ? []
    : [
        upperGram(workspace, known, isThin ? 'rows' : 'columns'),
        isThin ? productOf(workspace, known, asked, { transposeB: true }) : transposed(asked),
      ];
  const responses = isThin ? answers : productOf(workspace, known, answers, { transposeA: true });
  const errors = alphas.map((alpha) =>
    workspace.scope(() => {
      const weights = cache.getOrCompute(workspace, keyOf(alpha), () =>
        Factor.ofGram(workspace, gram as MatrixData, alpha).solve(staged(workspace, queries as MatrixData)),
      );
      const predicted = productOf(workspace, weights, responses, { transposeA: true });
      return moments(workspace, predicted, (row) => addressOf(truth.data, row * truth.columns))[0];
    }),
  );
  return { errors, spread: spreadOf(workspace, truth) };
}

function foldScores(workspace: Workspace, pair: Pair, alphas: readonly number[], folds: readonly Fold[]): number[] {
  const tests = folds.map((fold, index) => workspace.scope(() => testFold(workspace, pair, alphas, [index, fold])));
  if (folds.every(({ test }) => test.length > 1))
    return alphas.map((_, place) => mean(tests.map(({ errors, spread }) => meanR2(errors[place], spread))));
  // One sample has no R², so the folds' errors are pooled.
  const spread = spreadOf(workspace, pair.to);
  const share = pair.to.rows / sum(folds.map(({ test }) => test.length));
  return alphas.map((_, place) =>
    meanR2(
      spread.map((_, voxel) => share * sum(tests.map(({ errors }) => errors[place][voxel]))),
      spread,
    ),
  );
}

/** The residuals of the fit to all samples, and 1 less each sample's leverage, both up to one factor. */
function residualsAt(
  workspace: Workspace,
  { from, to }: Pair,
  gram: MatrixData,
  alpha: number,
): [MatrixData, Float64Array] {
  const samples = from.rows;
  const factor = Factor.ofGram(workspace, gram, alpha);
  if (samples < from.columns) {
    const centring = zeros(workspace, 'float64', samples, samples);
    centring.data.fill(-1 / samples);
    for (let row = 0; row < samples; row++) centring.data[row * (samples + 1)] += 1;
    const { data } = factor.solve(centring);
    return [productOf(workspace, centring, to), Float64Array.from(range(samples), (row) => data[row * (samples + 1)])];
  }
  const basis = factor.whiten(staged(workspace, transposed(from)));
  const residuals = productOf(workspace, basis, productOf(workspace, basis, to), { transposeA: true });
  workspace.kernels('float64').axpy(to.data.length, -1, to.data.byteOffset, residuals.data.byteOffset);
  const origin = workspace.zeros('float64', samples).byteOffset;
  return [residuals, moments(workspace, basis, () => origin)[0].map((leverage) => 1 - 1 / samples - leverage)];
}

/** A sample's error when it is left out is its residual over 1 less its leverage, so nothing is fitted twice. */
function leaveOneOutScores(workspace: Workspace, pair: Pair, alphas: readonly number[]): number[] {
  const { from, to } = pair;
  const gram = upperGram(workspace, from, from.rows < from.columns ? 'rows' : 'columns');
  const spread = spreadOf(workspace, to);
  return alphas.map((alpha) =>
    workspace.scope(() => {
      const [residuals, freedom] = residualsAt(workspace, pair, gram, alpha);
      const errors = new Float64Array(to.columns);
      freedom.forEach((share, row) =>
        rowOf(residuals, row).forEach((value, voxel) => (errors[voxel] += (value / share) ** 2)),
      );
      return meanR2(errors, spread);
    }),
  );
}

/** The penalties that may be the best, for all that float32 can tell. */
function shortlist(workspace: Workspace, pair: Pair, alphas: readonly number[], folds: readonly Fold[]): number[] {
  const squares = innerProduct(workspace, pair.from, pair.from);
  const isRough = (alpha: number): boolean => squares < MAX_FLOAT32_CONDITION * alpha;
  const rough = alphas.filter(isRough);
  const delicate = alphas.filter((alpha) => !isRough(alpha));
  if (rough.length < 2) return [...alphas];
  const [from, to] = [pair.from, pair.to].map((matrix) => staged(workspace, matrix, 'float32'));
  const scores = [
    ...foldScores(workspace, { ...pair, from, to }, rough, folds),
    ...(delicate.length > 0 ? foldScores(workspace, pair, delicate, folds) : []),
  ];
  const ranges = [...rough, ...delicate].map((alpha, place) => {
    const share = isRough(alpha) ? FLOAT32_DOUBT.least + (FLOAT32_DOUBT.perCondition * squares) / alpha : 0;
    const doubt = share * Math.max(1, -scores[place]);
    return { alpha, low: scores[place] - doubt, high: scores[place] + doubt };
  });
  const bar = Math.max(...ranges.map(({ low }) => low));
  return alphas.filter((alpha) => ranges.some((range) => range.alpha === alpha && !(range.high < bar)));
}

/** `pair` is float64. With `precision` float32, penalties that clearly lose are weeded out in float32 first. */
export function chooseAlpha(
  workspace: Workspace,
  pair: Pair,
  alphas: readonly number[],
  folds: readonly Fold[] | null,
  precision: Precision,
): number {
  if (folds === null) return workspace.scope(() => alphas[argmax(leaveOneOutScores(workspace, pair, alphas))]);
  const contenders =
    precision === 'float32' ? workspace.scope(() => shortlist(workspace, pair, alphas, folds)) : alphas;
  return contenders[contenders.length === 1 ? 0 : argmax(foldScores(workspace, pair, contenders, folds))];
}
