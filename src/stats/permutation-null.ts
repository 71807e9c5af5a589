// The null hypothesis of a contrast, by the method of Freedman and Lane: the data's residuals on the nuisance
// regressors are permuted, or flipped in sign (Winkler et al. 2014, NeuroImage 92:381). Permuting the design instead is
// equivalent, and costs less.
import { magnitude, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { Random } from '../core/random.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { orthonormalRows } from '../linalg/qr.js';
import { rowOf } from '../linalg/rearrange.js';
import { dofOf, independentRows, projectOut, type Design } from './design.js';

export type Exchange = 'permute' | 'flip';

/** Plain data. */
export interface NullModel {
  /** Orthonormal rows over the samples: first the tested effects, then the nuisance regressors that are permuted too. */
  readonly rows: MatrixData;
  readonly effects: number;
  readonly dof: number;
  readonly exchange: Exchange;
  /** Samples are permuted within each of these, or flipped together. */
  readonly blocks: readonly Int32Array[];
  readonly seed: number;
}

export interface ExchangeRules {
  /** By default samples are permuted, unless the contrast tests their mean, which no permutation changes. */
  readonly exchange: Exchange | null;
  /** The exchangeability blocks: the samples of each site or subject. */
  readonly blocks: readonly Int32Array[] | null;
  readonly randomState: number | null;
}

/** Rows that began at unit length are rounding error once they are this short. */
const NEGLIGIBLE = 1e-8;

/** The rows with the mean over each block taken out. Those means are what no permutation changes. */
function withinBlocks(rows: MatrixData, blocks: readonly Int32Array[]): Matrix {
  const centred = Matrix.from(rows);
  for (let index = 0; index < centred.rows; index++) {
    const row = rowOf(centred, index);
    for (const block of blocks) {
      const mean = block.reduce((total, sample) => total + row[sample], 0) / block.length;
      for (const sample of block) row[sample] -= mean;
    }
  }
  return centred;
}

/** The null model, and `nuisance`: orthonormal rows for all of the design that is not tested. */
export function nullModelOf(
  design: Design,
  weights: MatrixData,
  rules: ExchangeRules,
): { model: NullModel; nuisance: MatrixData } {
  const samples = range(design.basis.columns);
  const tested = multiply(independentRows(weights), design.basis);
  const nuisance = orthonormalRows(projectOut(tested, design.basis), NEGLIGIBLE);
  const sets = rules.blocks ?? [samples];
  const moving = withinBlocks(tested, sets).data;
  const testsMean = magnitude(moving.map((value, index) => value - tested.data[index])) > NEGLIGIBLE;
  const exchange = rules.exchange ?? (testsMean ? 'flip' : 'permute');
  if (exchange === 'permute' && magnitude(moving) <= NEGLIGIBLE) {
    throw new OptionError(
      `This contrast tests ${rules.blocks === null ? 'the mean of the samples' : 'the means of whole groups'}, which no permutation changes. Set exchange to 'flip'.`,
    );
  }
  // If the nuisance regressors span the block means, permuted residuals have none either, so those need no row.
  const centred = orthonormalRows(withinBlocks(nuisance, sets), NEGLIGIBLE);
  const spansMeans = centred.rows > 0 && magnitude(projectOut(nuisance, centred).data) <= NEGLIGIBLE;
  const others = exchange === 'permute' && (spansMeans || centred.rows === 0) ? centred : nuisance;
  const rows = new Matrix(tested.rows + others.rows, samples.length, [...tested.data, ...others.data]);
  const model = {
    rows: plainMatrix(rows),
    effects: tested.rows,
    dof: dofOf(design),
    exchange,
    blocks: exchange === 'flip' ? (rules.blocks ?? Array.from(samples, (sample) => Int32Array.of(sample))) : sets,
    seed: rules.randomState ?? new Random(null).integer(2 ** 32),
  };
  return { model, nuisance };
}

/** The model's rows under each of `count` permutations or sign flips, which depend on nothing but their number and the seed. */
export function permutedRows({ rows, exchange, blocks, seed }: NullModel, first: number, count: number): Matrix {
  const stacked = new Matrix(count * rows.rows, rows.columns);
  for (let draw = 0; draw < count; draw++) {
    const random = new Random(seed, 'rearrangement', first + draw);
    for (const block of blocks) {
      const sign = exchange === 'flip' && random.uniform() < 0.5 ? -1 : 1;
      const sources = exchange === 'permute' ? random.shuffle(block.slice()) : block;
      for (let row = 0; row < rows.rows; row++) {
        const from = row * rows.columns;
        const to = (draw * rows.rows + row) * rows.columns;
        for (let index = 0; index < block.length; index++)
          stacked.data[to + block[index]] = sign * rows.data[from + sources[index]];
      }
    }
  }
  return stacked;
}
