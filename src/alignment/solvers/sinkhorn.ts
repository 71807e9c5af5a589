// Entropic transport between equal masses on two sets of voxels, balanced or not (Chizat et al. 2018, Math. Comp. 87:2563).
import { mean, type FloatArray } from '../../core/arrays.js';
import type { Workspace } from '../../linalg/workspace.js';
import { Anderson } from './anderson.js';
import { SoftMinimum, type Costs } from './soft-minimum.js';

export interface SinkhornSettings {
  readonly reg: number;
  readonly rho: number;
  readonly maxIter: number;
  readonly tol: number;
}

export interface TransportProblem {
  readonly bySource: Costs;
  readonly byTarget: Costs;
  readonly maxCost: number;
  /** Sets of voxels between which there is no pair. */
  readonly blocks: readonly (readonly number[])[];
}

export interface TransportPlan {
  /** Of the pairs of `byTarget`: their mass, times the number of voxels. In the workspace. */
  readonly weights: FloatArray;
  /** The share of all mass that is moved. */
  readonly mass: number;
  readonly iterations: number;
  readonly isConverged: boolean;
}

/** Errors here are the root mean square, over voxels, of the share by which a marginal is off. */
const MIN_ERROR = 1e-14;
const ACCEPTABLE_ERROR = 0.01;
/** A `reg` under this share of the largest cost is approached in stages (ε-scaling), since each step moves a potential by about `reg`. */
const MIN_DIRECT_REG = 1 / 200;
const STAGE_RATIO = 2;
const STAGE_ERROR = 2e-3;
const MAX_STAGE_STEPS = 50;

function stagesAbove(reg: number, maxCost: number): number[] {
  const stages = [reg];
  while (stages[0] < MIN_DIRECT_REG * maxCost) stages.unshift(stages[0] * STAGE_RATIO);
  return stages.slice(0, -1);
}

function logMass(potentials: Float64Array, block: readonly number[], rate: number): number {
  let min = Infinity;
  let total = 0;
  for (const voxel of block) min = Math.min(min, potentials[voxel]);
  for (const voxel of block) total += Math.exp(rate * (min - potentials[voxel]));
  return Math.log(total) - rate * min;
}

/** Shifts the two potentials against each other until their masses agree, which Sinkhorn's steps do only slowly (Séjourné et al. 2022, AISTATS). */
function balance(sources: Float64Array, targets: Float64Array, blocks: TransportProblem['blocks'], rate: number): void {
  for (const block of blocks) {
    const shift = (logMass(sources, block, rate) - logMass(targets, block, rate)) / (2 * rate);
    for (const voxel of block) {
      sources[voxel] += shift;
      targets[voxel] -= shift;
    }
  }
}

/** The error in the marginals, from the last change of the potentials. In balanced transport a constant shift is only rounding. */
function errorOf(before: Float64Array, after: Float64Array, isBalanced: boolean): number {
  let total = 0;
  let squares = 0;
  for (let voxel = 0; voxel < after.length; voxel++) {
    total += after[voxel] - before[voxel];
    squares += (after[voxel] - before[voxel]) ** 2;
  }
  return Math.sqrt(Math.max(0, squares / after.length - (isBalanced ? (total / after.length) ** 2 : 0)));
}

/** The dual objective, for `sources` that are optimal given `targets`. No plain step lowers it. */
function dualValue(sources: Float64Array, targets: Float64Array, rate: number): number {
  let total = 0;
  for (let voxel = 0; voxel < sources.length; voxel++) {
    if (rate === 0) total += sources[voxel] + targets[voxel];
    else total -= ((1 + rate) * Math.expm1(-rate * sources[voxel]) + Math.expm1(-rate * targets[voxel])) / rate;
  }
  return total / sources.length;
}

class SinkhornSolver {
  steps = 0;
  readonly #bySource: SoftMinimum;
  readonly #byTarget: SoftMinimum;
  readonly #anderson: Anderson;
  readonly #sources: Float64Array;
  readonly #targets: Float64Array;
  /** The targets' potentials that the next step starts from. */
  readonly #iterate: Float64Array;

  constructor(
    workspace: Workspace,
    private readonly problem: TransportProblem,
    private readonly rho: number,
  ) {
    const voxels = problem.bySource.starts.length - 1;
    [this.#bySource, this.#byTarget] = [problem.bySource, problem.byTarget].map(
      (costs) => new SoftMinimum(workspace, costs),
    );
    [this.#sources, this.#targets, this.#iterate] = [0, 1, 2].map(() => workspace.zeros('float64', voxels));
    this.#anderson = new Anderson(workspace, voxels);
  }

  /** Takes steps at one `reg`, and gives the error that is left. */
  run(reg: number, tolerance: number, maxIter: number): number {
    const sources = this.#sources;
    const targets = this.#targets;
    const iterate = this.#iterate;
    const rate = reg / this.rho;
    let error = Infinity;
    let best = -Infinity;
    iterate.set(targets);
    this.#anderson.reset();
    for (let step = 0; step < maxIter && error > Math.max(tolerance, MIN_ERROR); step++, this.steps++) {
      this.#bySource.apply(iterate, reg, 1 / (1 + rate), sources);
      let value = dualValue(sources, iterate, rate);
      if (!(value >= best - MIN_ERROR * (1 + Math.abs(best)))) {
        // The accelerated step overshot, so the plain step is taken after all.
        iterate.set(targets);
        this.#anderson.reset();
        this.#bySource.apply(iterate, reg, 1 / (1 + rate), sources);
        value = dualValue(sources, iterate, rate);
      }
      best = value;
      if (rate > 1e-9) balance(sources, iterate, this.problem.blocks, rate);
      this.#byTarget.apply(sources, reg, 1 / (1 + rate), targets);
      error = errorOf(iterate, targets, rate === 0);
      this.#anderson.advance(iterate, targets);
    }
    return error;
  }

  /** Potentials are in units of `reg`, so they must follow when it is divided by `ratio`. */
  rescale(ratio: number): void {
    this.#targets.forEach((potential, voxel, targets) => (targets[voxel] = potential * ratio));
  }

  /** The targets were updated last, so their masses are met exactly, however early the iteration ended. */
  finish(reg: number): Pick<TransportPlan, 'weights' | 'mass'> {
    const masses = this.#targets.map((potential) => Math.exp((-potential * reg) / this.rho));
    return { weights: this.#byTarget.weights(masses), mass: mean(masses) };
  }
}

export function sinkhorn(
  workspace: Workspace,
  problem: TransportProblem,
  { reg, rho, maxIter, tol }: SinkhornSettings,
): TransportPlan {
  const solver = new SinkhornSolver(workspace, problem, rho);
  const stages = stagesAbove(reg, problem.maxCost);
  for (const stage of stages) {
    solver.run(stage, STAGE_ERROR, Math.min(MAX_STAGE_STEPS, Math.floor(maxIter / 2 / stages.length)));
    solver.rescale(STAGE_RATIO);
  }
  const tolerance = tol * Math.sqrt(problem.bySource.starts.length - 1);
  const error = solver.run(reg, tolerance, maxIter - solver.steps);
  return {
    ...solver.finish(reg),
    iterations: solver.steps,
    isConverged: error <= Math.max(tolerance, ACCEPTABLE_ERROR),
  };
}
