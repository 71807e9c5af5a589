// Online dictionary learning (Mairal, Bach, Ponce and Sapiro 2010, JMLR 11:19). For samples X, it minimises
//
//   ½ ‖X − C D‖² + α ‖C‖₁    over the codes C and a dictionary D whose atoms (rows) have norms of at most 1.
//
// Each batch is coded by the lasso and added to A = CᵀC and B = CᵀX, on which the atoms are then updated one by one.
import { range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { Random } from '../core/random.js';
import type { Kernels } from '../linalg/kernels.js';
import { allocateMatrix, Matrix, type MatrixData } from '../linalg/matrix.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';
import { productOf, scaleInPlace, staged, zeros } from '../linalg/resident.js';
import { addressOf, Workspace } from '../linalg/workspace.js';

export interface DictionarySettings {
  readonly alpha: number;
  readonly nEpochs: number;
  readonly batchSize: number;
  readonly random: Random;
}

/** Coordinate descent ends once no code moves by more than this share of the largest. */
const TOLERANCE = { learning: 1e-2, final: 1e-4 };
const MAX_SWEEPS = 1000;
/** A and B start from this many samples for each atom, so that the first small batches cannot undo a good start. */
const WARM_UP_PER_ATOM = 50;
/** The memory of A and B grows by this share of the samples that have been seen. */
const MEMORY_SHARE = 0.2;
/** An epoch passes over fewer samples than this several times. */
const MIN_EPOCH_SAMPLES = 10_000;

/**
 * The lasso of each sample, by coordinate descent. `products` is X Dᵀ and `atomGram` D Dᵀ. `codes` is written, and must
 * start as zeros.
 */
function solveLassos(
  products: MatrixData,
  atomGram: MatrixData,
  alpha: number,
  tolerance: number,
  codes: MatrixData,
): void {
  const atoms = atomGram.rows;
  const G = Float64Array.from(atomGram.data);
  const code = new Float64Array(atoms);
  // The residual's product with each atom.
  const gradient = new Float64Array(atoms);
  for (let first = 0; first < products.data.length; first += atoms) {
    for (let atom = 0; atom < atoms; atom++) {
      gradient[atom] = products.data[first + atom];
      code[atom] = 0;
    }
    for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
      let maxStep = 0;
      let maxCode = 0;
      for (let atom = 0, row = 0; atom < atoms; atom++, row += atoms) {
        const squaredNorm = G[row + atom];
        const partial = gradient[atom] + squaredNorm * code[atom];
        const next =
          partial > alpha ? (partial - alpha) / squaredNorm : partial < -alpha ? (partial + alpha) / squaredNorm : 0;
        const step = next - code[atom];
        if (Math.abs(next) > maxCode) maxCode = Math.abs(next);
        if (step === 0) continue;
        if (Math.abs(step) > maxStep) maxStep = Math.abs(step);
        code[atom] = next;
        for (let other = 0; other < atoms; other++) gradient[other] -= step * G[row + other];
      }
      if (maxStep <= tolerance * maxCode) break;
    }
    for (let atom = 0; atom < atoms; atom++) codes.data[first + atom] = code[atom];
  }
}

/** The dictionary and its running sums, in float32 and in a memory of their own. */
class OnlineDictionary {
  readonly #workspace: Workspace;
  readonly #kernels: Kernels;
  readonly atoms: MatrixData;
  readonly #A: MatrixData;
  readonly #B: MatrixData;

  constructor(start: MatrixData, maxBatch: number) {
    // A few copies of the dictionary and of a batch, with their products; panels are padded.
    this.#workspace = new Workspace(32 * (maxBatch + start.rows + 8) * (start.columns + start.rows + 8));
    this.#kernels = this.#workspace.kernels('float32');
    this.atoms = staged(this.#workspace, start, 'float32');
    this.#A = zeros(this.#workspace, 'float32', start.rows, start.rows);
    this.#B = zeros(this.#workspace, 'float32', start.rows, start.columns);
  }

  /** Codes some samples, and adds them to A and B after those have been multiplied by `decay`. */
  add(X: MatrixData, samples: Int32Array, alpha: number, decay: number): void {
    const workspace = this.#workspace;
    const { atoms } = this;
    workspace.scope(() => {
      const batch = zeros(workspace, 'float32', samples.length, X.columns);
      samples.forEach((sample, row) => batch.data.set(rowOf(X, sample), row * X.columns));
      const codes = zeros(workspace, 'float32', batch.rows, atoms.rows);
      const products = productOf(workspace, batch, atoms, { transposeB: true });
      solveLassos(products, productOf(workspace, atoms, atoms, { transposeB: true }), alpha, TOLERANCE.learning, codes);
      for (const [total, factor] of [
        [this.#A, codes],
        [this.#B, batch],
      ]) {
        const { data } = productOf(workspace, codes, factor, { transposeA: true });
        scaleInPlace(workspace, total, decay);
        this.#kernels.axpy(data.length, 1, data.byteOffset, total.data.byteOffset);
      }
    });
  }

  /** One round of block coordinate descent: dⱼ += (Bⱼ − Aⱼ D) / Aⱼⱼ, within the unit ball. An unused atom stays. */
  updateAtoms(): void {
    const kernels = this.#kernels;
    const { rows, columns, data } = this.atoms;
    const A = this.#A.data;
    const minUse = 1e-12 * Math.max(...Array.from(range(rows), (atom) => A[atom * (rows + 1)]));
    for (let atom = 0; atom < rows; atom++) {
      const use = A[atom * (rows + 1)];
      if (!(use > minUse)) continue;
      const updated = addressOf(data, atom * columns);
      kernels.clearValues(columns, updated);
      kernels.axpy(columns, 1 / use, addressOf(this.#B.data, atom * columns), updated);
      for (let other = 0; other < rows; other++) {
        const overlap = A[atom * rows + other];
        if (other !== atom && overlap !== 0)
          kernels.axpy(columns, -overlap / use, addressOf(data, other * columns), updated);
      }
      kernels.scaleValues(columns, 1 / Math.max(1, Math.sqrt(kernels.dot(columns, updated, updated))), updated);
    }
  }
}

/** The dictionary, atoms × features, for `X`, which is samples × features. `start` has atoms of unit norm. */
export async function learnDictionary(
  X: MatrixData,
  start: MatrixData,
  { alpha, nEpochs, batchSize, random }: DictionarySettings,
  monitor: Monitor,
): Promise<Matrix> {
  const warmUp = random.shuffle(range(X.rows)).subarray(0, WARM_UP_PER_ATOM * start.rows);
  const dictionary = new OnlineDictionary(start, Math.max(warmUp.length, Math.min(batchSize, X.rows)));
  dictionary.add(X, warmUp, alpha, 0);
  const passes = nEpochs * Math.ceil(MIN_EPOCH_SAMPLES / X.rows);
  for (let pass = 0; pass < passes; pass++) {
    const order = random.shuffle(range(X.rows));
    for (let first = 0; first < X.rows; first += batchSize) {
      const batch = order.subarray(first, first + batchSize);
      const memory = warmUp.length + MEMORY_SHARE * (pass * X.rows + first);
      dictionary.add(X, batch, alpha, Math.exp(-batch.length / memory));
      dictionary.updateAtoms();
      await monitor.yieldToEventLoop();
    }
    await monitor.report('learning', pass + 1, passes);
  }
  return new Matrix(start.rows, start.columns, dictionary.atoms.data.slice());
}

/** The lasso codes of `X` on a dictionary: samples × atoms, in float32. */
export async function sparseCodes(
  X: MatrixData,
  dictionary: MatrixData,
  alpha: number,
  monitor: Monitor,
): Promise<Matrix> {
  const atomGram = gram(dictionary, { precision: 'float64' });
  const codes = allocateMatrix(X.rows, dictionary.rows, 'float32');
  const step = 1024;
  for (let first = 0; first < X.rows; first += step) {
    const rows = Math.min(step, X.rows - first);
    const part = ({ columns, data }: MatrixData): MatrixData => ({
      rows,
      columns,
      data: data.subarray(first * columns, (first + rows) * columns),
    });
    solveLassos(multiply(part(X), dictionary, { transposeB: true }), atomGram, alpha, TOLERANCE.final, part(codes));
    await monitor.yieldToEventLoop();
  }
  return codes;
}
