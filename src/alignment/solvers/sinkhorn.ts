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
  readonly largestCost: number;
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

/** Errors here are the root mean square, over voxels, of the share by which a mass is off. */
const MIN_ERROR = 1e-14;
const ACCEPTABLE_ERROR = 0.01;
/** A `reg` under this share of the largest cost is approached in stages, since each step moves a potential by about `reg`. */
const MIN_DIRECT_REG = 1 / 200;
const STAGE_RATIO = 2;
const STAGE_ERROR = 2e-3;
const MAX_STAGE_STEPS = 50;

function stagesAbove(reg: number, largestCost: number): number[] {
  const stages = [reg];
  while (stages[0] < MIN_DIRECT_REG * largestCost) stages.unshift(stages[0] * STAGE_RATIO);
  return stages.slice(0, -1);
}

function logMass(potentials: Float64Array, block: readonly number[], rate: number): number {
  let least = Infinity;
  let total = 0;
  for (const voxel of block) least = Math.min(least, potentials[voxel]);
  for (const voxel of block) total += Math.exp(rate * (least - potentials[voxel]));
  return Math.log(total) - rate * least;
}

/** Moves potential from one side to the other until their masses agree, which steps do slowly (Séjourné et al. 2022, AISTATS). */
function balance(sources: Float64Array, targets: Float64Array, blocks: TransportProblem['blocks'], rate: number): void {
  for (const block of blocks) {
    const shift = (logMass(sources, block, rate) - logMass(targets, block, rate)) / (2 * rate);
    for (const voxel of block) {
      sources[voxel] += shift;
      targets[voxel] -= shift;
    }
  }
}

/** The error that a change of potentials corrects. In balanced transport a change that all share is only rounding. */
function errorOf(before: Float64Array, after: Float64Array, isBalanced: boolean): number {
  let total = 0;
  let squares = 0;
  for (let voxel = 0; voxel < after.length; voxel++) {
    total += after[voxel] - before[voxel];
    squares += (after[voxel] - before[voxel]) ** 2;
  }
  return Math.sqrt(Math.max(0, squares / after.length - (isBalanced ? (total / after.length) ** 2 : 0)));
}

/** The dual objective, for `sources` that are the best answer to `targets`. No plain step lowers it. */
function dualValue(sources: Float64Array, targets: Float64Array, rate: number): number {
  let total = 0;
  for (let voxel = 0; voxel < sources.length; voxel++) {
    if (rate === 0) total += sources[voxel] + targets[voxel];
    else total -= ((1 + rate) * Math.expm1(-rate * sources[voxel]) + Math.expm1(-rate * targets[voxel])) / rate;
  }
  return total / sources.length;
}

class Iteration {
  steps = 0;
  readonly #bySource: SoftMinimum;
  readonly #byTarget: SoftMinimum;
  readonly #anderson: Anderson;
  readonly #sources: Float64Array;
  readonly #targets: Float64Array;
  /** The targets' potentials that the next step starts from. */
  readonly #guess: Float64Array;

  constructor(
    workspace: Workspace,
    private readonly problem: TransportProblem,
    private readonly rho: number,
  ) {
    const voxels = problem.bySource.starts.length - 1;
    [this.#bySource, this.#byTarget] = [problem.bySource, problem.byTarget].map(
      (costs) => new SoftMinimum(workspace, costs),
    );
    [this.#sources, this.#targets, this.#guess] = [0, 1, 2].map(() => workspace.zeros('float64', voxels));
    this.#anderson = new Anderson(workspace, voxels);
  }

  /** Takes steps at one `reg`, and gives the error that is left. */
  run(reg: number, enough: number, maxIter: number): number {
    const sources = this.#sources;
    const targets = this.#targets;
    const guess = this.#guess;
    const rate = reg / this.rho;
    let error = Infinity;
    let best = -Infinity;
    guess.set(targets);
    this.#anderson.forget();
    for (let step = 0; step < maxIter && error > Math.max(enough, MIN_ERROR); step++, this.steps++) {
      this.#bySource.apply(guess, reg, 1 / (1 + rate), sources);
      let value = dualValue(sources, guess, rate);
      if (!(value >= best - MIN_ERROR * (1 + Math.abs(best)))) {
        // The mixture overshot, so the plain step is taken after all.
        guess.set(targets);
        this.#anderson.forget();
        this.#bySource.apply(guess, reg, 1 / (1 + rate), sources);
        value = dualValue(sources, guess, rate);
      }
      best = value;
      if (rate > 1e-9) balance(sources, guess, this.problem.blocks, rate);
      this.#byTarget.apply(sources, reg, 1 / (1 + rate), targets);
      error = errorOf(guess, targets, rate === 0);
      this.#anderson.advance(guess, targets);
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
    return { weights: this.#byTarget.shares(masses), mass: mean(masses) };
  }
}

export function sinkhorn(
  workspace: Workspace,
  problem: TransportProblem,
  { reg, rho, maxIter, tol }: SinkhornSettings,
): TransportPlan {
  const iteration = new Iteration(workspace, problem, rho);
  const stages = stagesAbove(reg, problem.largestCost);
  for (const stage of stages) {
    iteration.run(stage, STAGE_ERROR, Math.min(MAX_STAGE_STEPS, Math.floor(maxIter / 2 / stages.length)));
    iteration.rescale(STAGE_RATIO);
  }
  const wanted = tol * Math.sqrt(problem.bySource.starts.length - 1);
  const error = iteration.run(reg, wanted, maxIter - iteration.steps);
  return {
    ...iteration.finish(reg),
    iterations: iteration.steps,
    isConverged: error <= Math.max(wanted, ACCEPTABLE_ERROR),
  };
}
