// Support vector machines with any kernel K and a free intercept, in the dual:
//   minimise ½ βᵀ K β − yᵀ β + ε ‖β‖₁   subject to   Σ β = 0,  lower ≤ β ≤ upper
// β is scikit-learn's dual_coef_. A classifier has y = ±1, ε = 0 and y β from 0 to C; a regression has β from −C to C.
// Sequential minimal optimisation (Fan, Chen and Lin 2005, JMLR 6:1889) soon finds which β are at a bound, but is slow to
// settle the others, the free ones. So it shares its time with Newton steps on those, which end at the exact optimum.
// A large problem is solved on one working set after another, and its whole kernel matrix is never formed.
import { dot, indicesWhere, magnitude, mean, pick, range } from '../core/arrays.js';
import { factorInPlace, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { gather, rowOf } from '../linalg/rearrange.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import { addScaled, type LinearFit, type TrainingSet } from './formulation.js';

/** The violation of the optimality conditions at which to stop, as a share of the targets' spread. */
const TOLERANCE = 1e-9;
const MIN_WORKING_SET = 1024;
const MAX_WORKING_SET = 5120;
/** Stands in for the curvature between two equal samples, or where the kernel is not positive definite. */
const MIN_CURVATURE = 1e-12;
/** Added to the diagonal of a Newton system, as shares of it. The second is for a kernel that was rounded to float32. */
const DAMPINGS = [1e-10, 1e-6];
const STEPS_PER_CHECK = 64;
/** A pair step takes as long, for each sample, as this many operations of a Cholesky factorisation. */
const PAIR_STEP_OPERATIONS = 30;

/** The kernel between some samples and others. */
export type KernelBlock = (rows: Int32Array, columns: Int32Array) => MatrixData;

export interface SvmSettings {
  readonly C: number;
  /** Half the width of a regression's tube; `null` for a classifier. */
  readonly epsilon: number | null;
  /** The most pair steps. */
  readonly maxIter: number;
  /** The violation at which to stop if there are too many free support vectors for one working set. */
  readonly tol: number;
}

/** A feasible β, and its residuals y − K β. */
export class SvmDual {
  /** residuals + up is the rate at which the objective falls as a β rises, or −∞ if that is at its upper bound. */
  readonly up: Float64Array;
  /** residuals + down is the rate at which the objective rises as a β falls, or ∞ if that is at its lower bound. */
  readonly down: Float64Array;

  private constructor(
    readonly beta: Float64Array,
    readonly residuals: Float64Array,
    readonly lower: Float64Array,
    readonly upper: Float64Array,
    readonly epsilon: number,
  ) {
    this.up = new Float64Array(beta.length);
    this.down = new Float64Array(beta.length);
    beta.forEach((value, sample) => this.set(sample, value));
  }

  /** By default at β = 0. */
  static of(
    { targets, weights }: TrainingSet,
    { C, epsilon }: Pick<SvmSettings, 'C' | 'epsilon'>,
    beta: Float64Array = new Float64Array(targets.length),
    residuals: Float64Array = targets.slice(),
  ): SvmDual {
    const [lower, upper] = [-1, 1].map((sign) =>
      weights.map((weight, sample) => (epsilon !== null || targets[sample] === sign ? sign * C * weight : 0)),
    );
    return new SvmDual(beta, residuals, lower, upper, epsilon ?? 0);
  }

  set(sample: number, value: number): void {
    const { epsilon } = this;
    this.beta[sample] = value;
    this.up[sample] = value >= this.upper[sample] ? -Infinity : value >= 0 ? -epsilon : epsilon;
    this.down[sample] = value <= this.lower[sample] ? Infinity : value > 0 ? -epsilon : epsilon;
  }

  /** How far a β can rise before it meets its bound, or the kink of ‖β‖₁ at 0. */
  ceiling(sample: number): number {
    return this.beta[sample] < 0 ? 0 : this.upper[sample];
  }

  floor(sample: number): number {
    return this.beta[sample] > 0 ? 0 : this.lower[sample];
  }

  free(): Int32Array {
    const { beta, lower, upper } = this;
    return indicesWhere(beta.length, (i) => beta[i] !== 0 && beta[i] > lower[i] && beta[i] < upper[i]);
  }

  /** β is optimal if some intercept suits every sample. Of several that do, libsvm takes the middle one, as this does. */
  optimality(): { intercept: number; violation: number } {
    const { residuals, up, down } = this;
    let min = -Infinity;
    let max = Infinity;
    for (let sample = 0; sample < residuals.length; sample++) {
      min = Math.max(min, residuals[sample] + up[sample]);
      max = Math.min(max, residuals[sample] + down[sample]);
    }
    return { intercept: (min + max) / 2, violation: min - max };
  }

  subset(samples: Int32Array): SvmDual {
    const [beta, residuals, lower, upper] = [this.beta, this.residuals, this.lower, this.upper].map((values) =>
      pick(values, samples),
    );
    return new SvmDual(beta, residuals, lower, upper, this.epsilon);
  }
}

/** Takes up to `maxSteps` steps, each of which raises one β and lowers another. Fewer means that it has converged. */
function pairSteps(
  dual: SvmDual,
  { data: K }: MatrixData,
  diagonal: Float64Array,
  tolerance: number,
  maxSteps: number,
): number {
  const { beta, residuals, up, down } = dual;
  const n = beta.length;
  let i = 0;
  for (let k = 1; k < n; k++) if (residuals[k] + up[k] > residuals[i] + up[i]) i = k;
  for (let step = 0; step < maxSteps; step++) {
    // i violates the conditions most, and j is the partner with which the objective falls furthest.
    const highest = residuals[i] + up[i];
    const rowI = i * n;
    let j = -1;
    let bestGain = 0;
    let size = 0;
    for (let k = 0; k < n; k++) {
      const slope = highest - residuals[k] - down[k];
      if (!(slope > tolerance)) continue;
      const distance = diagonal[i] + diagonal[k] - 2 * K[rowI + k];
      const curvature = distance > 0 ? distance : MIN_CURVATURE;
      if (slope * slope <= bestGain * curvature) continue;
      j = k;
      size = slope / curvature;
      bestGain = slope * size;
    }
    if (j < 0) return step;

    const ceiling = dual.ceiling(i);
    const floor = dual.floor(j);
    size = Math.min(size, ceiling - beta[i], beta[j] - floor);
    dual.set(i, size === ceiling - beta[i] ? ceiling : beta[i] + size);
    dual.set(j, size === beta[j] - floor ? floor : beta[j] - size);
    const rowJ = j * n;
    for (let k = 0, max = -Infinity; k < n; k++) {
      const rate = (residuals[k] -= size * (K[rowI + k] - K[rowJ + k])) + up[k];
      if (rate <= max) continue;
      max = rate;
      i = k;
    }
  }
  return maxSteps;
}

/** Multiplies by the inverse of the kernel among some samples. `null` if that is not positive definite. */
function inverseOn(
  workspace: Workspace,
  kernel: MatrixData,
  samples: Int32Array,
): ((b: Float64Array) => Float64Array) | null {
  const size = samples.length;
  const factor = { rows: size, columns: size, data: workspace.floats('float64', size * size) };
  const vector = workspace.floats('float64', size);
  const scale = magnitude(Array.from(samples, (sample) => kernel.data[sample * (kernel.columns + 1)]));
  for (const damping of DAMPINGS) {
    samples.forEach(
      (sample, row) => (gather(rowOf(kernel, sample), samples, rowOf(factor, row))[row] += damping * scale),
    );
    if (factorInPlace(workspace, factor) < size) continue;
    return (b) => {
      vector.set(b);
      solveInPlace(workspace, factor, vector);
      return vector.slice();
    };
  }
  return null;
}

/**
 * The `free` β after a Newton step with their sum held. One that meets a bound is held there, and the step goes on: each
 * such constraint changes the inverse by a matrix of rank one, so the first factorisation serves throughout.
 */
function newtonTarget(
  dual: SvmDual,
  free: Int32Array,
  slopes: Float64Array,
  inverse: (b: Float64Array) => Float64Array,
): Float64Array {
  const beta = pick(dual.beta, free);
  const updates: { vector: Float64Array; pivot: number }[] = [];
  const moving = Array.from(range(free.length));
  let step = inverse(slopes);
  // Each constraint holds the sum of some β: first of all of them, then of one.
  for (let held = [...moving]; moving.length > 1;) {
    const totalOf = (values: Float64Array): number => held.reduce((total, index) => total + values[index], 0);
    const normal = new Float64Array(free.length);
    for (const index of held) normal[index] = 1;
    const vector = inverse(normal);
    for (const update of updates) {
      const share = totalOf(update.vector) / update.pivot;
      for (let index = 0; index < vector.length; index++) vector[index] -= share * update.vector[index];
    }
    const pivot = totalOf(vector);
    if (!(pivot > 0)) break;
    updates.push({ vector, pivot });
    step = addScaled(step, -totalOf(step) / pivot, vector);

    // Rounding must not change the sum.
    const drift = mean(moving.map((index) => step[index]));
    const boundOf = (index: number): number => (step[index] > 0 ? dual.ceiling(free[index]) : dual.floor(free[index]));
    let size = 1;
    let blocker = -1;
    for (const index of moving) {
      step[index] -= drift;
      const reach = (boundOf(index) - beta[index]) / step[index];
      if (step[index] === 0 || reach >= size) continue;
      size = Math.max(0, reach);
      blocker = index;
    }
    for (const index of moving) {
      beta[index] = index === blocker ? boundOf(index) : beta[index] + size * step[index];
      step[index] *= 1 - size;
    }
    if (blocker < 0) break;
    held = moving.splice(moving.indexOf(blocker), 1);
  }
  return beta;
}

/** Takes a Newton step on the free β, unless that fails to lower the objective. Returns how many of them met a bound. */
function newtonStep(dual: SvmDual, kernel: MatrixData, free: Int32Array): number {
  const { residuals } = dual;
  const rates = Float64Array.from(free, (sample) => residuals[sample] + dual.up[sample]);
  const intercept = mean(rates);
  const slopes = rates.map((rate) => rate - intercept);
  const beta = inWorkspace((workspace) => {
    const inverse = inverseOn(workspace, kernel, free);
    return inverse && newtonTarget(dual, free, slopes, inverse);
  });
  if (beta === null) return 0;
  const change = addScaled(beta, -1, pick(dual.beta, free));
  const outputChange = new Float64Array(residuals.length);
  free.forEach((sample, index) => {
    const row = rowOf(kernel, sample);
    for (let k = 0; k < row.length; k++) outputChange[k] += change[index] * row[k];
  });
  if (!(dot(slopes, change) > dot(pick(outputChange, free), change) / 2)) return 0;
  residuals.set(addScaled(residuals, -1, outputChange));
  free.forEach((sample, index) => dual.set(sample, beta[index]));
  return free.length - dual.free().length;
}

/** Solves a problem whose whole kernel is at hand, and returns the number of pair steps. */
function solveDense(dual: SvmDual, kernel: MatrixData, tolerance: number, maxIter: number): number {
  const n = kernel.rows;
  const diagonal = Float64Array.from({ length: n }, (_, sample) => kernel.data[sample * (n + 1)]);
  // The operations spent on pair steps, less those on Newton steps. Neither kind gets much more time than the other.
  let balance = 0;
  for (let steps = 0; ;) {
    const taken = pairSteps(dual, kernel, diagonal, tolerance, Math.min(STEPS_PER_CHECK, maxIter - steps));
    steps += taken;
    if (taken < STEPS_PER_CHECK) return steps;
    balance += PAIR_STEP_OPERATIONS * n * taken;
    const free = dual.free();
    const operations = free.length ** 3 / 3 + PAIR_STEP_OPERATIONS * free.length * n;
    if (free.length > 1 && balance >= operations) {
      balance -= operations + 6 * free.length ** 2 * newtonStep(dual, kernel, free);
    }
  }
}

/** The `free` samples, and then in turn those that most need to rise and to fall, up to `size`. */
function workingSet({ residuals, up, down }: SvmDual, free: Int32Array, size: number): Int32Array {
  const n = residuals.length;
  if (n <= size) return range(n);
  const rising = range(n).sort((a, b) => residuals[b] + up[b] - (residuals[a] + up[a]));
  const falling = range(n).sort((a, b) => residuals[a] + down[a] - (residuals[b] + down[b]));
  const chosen = new Set(free);
  for (let rank = 0; chosen.size < size; rank++) chosen.add(rising[rank]).add(falling[rank]);
  return Int32Array.from(chosen).sort();
}

/** The optimal β of each training sample, as `coefficients`, and the intercept. */
export function solveKernelSvm(kernelOf: KernelBlock, trainingSet: TrainingSet, settings: SvmSettings): LinearFit {
  const { train, targets } = trainingSet;
  const dual = SvmDual.of(trainingSet, settings);
  const spread = magnitude(targets.map((target) => target - targets[0]));
  for (let steps = 0; ;) {
    const { intercept, violation } = dual.optimality();
    const free = dual.free();
    const isCrowded = train.length > MAX_WORKING_SET && free.length + MIN_WORKING_SET > MAX_WORKING_SET;
    const tolerance = Math.max(TOLERANCE * spread, isCrowded ? settings.tol : 0);
    if (!(violation > tolerance) || steps >= settings.maxIter) {
      return { coefficients: dual.beta, intercept, converged: violation <= tolerance };
    }

    const size = Math.min(MAX_WORKING_SET, MIN_WORKING_SET + 1.5 * free.length);
    const members = workingSet(dual, isCrowded ? new Int32Array() : free, size);
    const samples = pick(train, members);
    const part = dual.subset(members);
    // While the samples outside are far from optimal, exactness inside is wasted.
    const enough = members.length === train.length ? 0 : (violation * Math.min(1, violation / spread)) / 100;
    const taken = solveDense(
      part,
      kernelOf(samples, samples),
      Math.max(tolerance / 2, enough),
      settings.maxIter - steps,
    );
    steps += Math.max(1, taken);

    const change = addScaled(part.beta, -1, pick(dual.beta, members));
    const changed = indicesWhere(change.length, (index) => change[index] !== 0);
    const columns = pick(samples, changed);
    const shares = pick(change, changed);
    const inside = new Set(members);
    const outside = indicesWhere(train.length, (index) => !inside.has(index));
    for (let first = 0; first < outside.length; first += MIN_WORKING_SET) {
      const rows = outside.subarray(first, first + MIN_WORKING_SET);
      const block = kernelOf(pick(train, rows), columns);
      rows.forEach((index, row) => (dual.residuals[index] -= dot(rowOf(block, row), shares)));
    }
    members.forEach((member, index) => {
      dual.set(member, part.beta[index]);
      dual.residuals[member] = part.residuals[index];
    });
  }
}
