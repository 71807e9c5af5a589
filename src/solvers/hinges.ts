// Linear models whose loss is a sum of plain hinges: support vector regression, and the classifier with a hinge loss.
//   minimise ½ ‖w‖² + C Σ max(0, level − sign · (w·x + b))
// A primal-dual interior-point method (Mehrotra 1992, SIAM J. Optim. 2:575; Ferris and Munson 2002, 13:783) takes about
// twenty steps whatever the conditioning, where the usual coordinate methods can need millions.
import { magnitude, mean, sum } from '../core/arrays.js';
import {
  alongPath,
  takeStep,
  zeroIterate,
  addScaled,
  type LinearFit,
  type Iterate,
  type NewtonStep,
  type Formulation,
} from './formulation.js';

/** The duality gap to reach, as a share of the objective, and the one that will do if rounding stops the descent. */
const GAP_TOLERANCE = 1e-11;
const TOLERABLE_GAP = 1e-6;
/** How much of the way to the boundary a step goes. */
const STEP_SHARE = 0.995;

/** Hinge k belongs to sample k modulo the number of samples. */
interface Hinges {
  readonly signs: Float64Array;
  readonly levels: Float64Array;
  /** Whether the intercept is free of the penalty. */
  readonly isCentred: boolean;
}

/** Each hinge has a force and room for more, which add up to its cost; and how far it is above and below its level. */
const PAIRS = [
  ['force', 'surplus'],
  ['room', 'shortfall'],
] as const;
type Multipliers = Record<(typeof PAIRS)[number][number], Float64Array>;

interface PrimalDual extends Multipliers {
  readonly model: Iterate;
  readonly intercept: number;
}

function advance(from: PrimalDual, size: number, change: PrimalDual): PrimalDual {
  const [force, surplus, room, shortfall] = PAIRS.flat().map((name) => addScaled(from[name], size, change[name]));
  const model = takeStep(from.model, size, change.model);
  const intercept = from.intercept + size * change.intercept;
  return { force, surplus, room, shortfall, model, intercept };
}

function gapOf({ force, surplus, room, shortfall }: Multipliers): number {
  let gap = 0;
  for (let k = 0; k < force.length; k++) gap += force[k] * surplus[k] + room[k] * shortfall[k];
  return gap;
}

function longestStep(from: Multipliers, change: Multipliers): number {
  let size = Infinity;
  for (const name of PAIRS.flat()) {
    const values = from[name];
    const rates = change[name];
    for (let k = 0; k < values.length; k++) if (rates[k] < 0) size = Math.min(size, -values[k] / rates[k]);
  }
  return size;
}

/** The Newton equations at an iterate. They come down to a weighted ridge regression, which is factorised once. */
class Linearisation {
  private constructor(
    private readonly hinges: Hinges,
    private readonly at: PrimalDual,
    private readonly stiffness: Float64Array,
    private readonly solve: NewtonStep,
    /** How the model gives way to a unit change of the intercept. */
    private readonly response: ReturnType<NewtonStep> | null,
  ) {}

  static of(formulation: Formulation, hinges: Hinges, at: PrimalDual): Linearisation | null {
    const { force, surplus, room, shortfall } = at;
    const stiffness = new Float64Array(force.length);
    const curvatures = new Float64Array(at.model.outputs.length);
    for (let k = 0; k < force.length; k++) {
      stiffness[k] = 1 / (shortfall[k] / room[k] + surplus[k] / force[k]);
      curvatures[k % curvatures.length] += stiffness[k];
    }
    const solve = formulation.newton(curvatures);
    return solve && new Linearisation(hinges, at, stiffness, solve, hinges.isCentred ? solve(curvatures, null) : null);
  }

  /** The step that brings both products of each hinge to `level`, allowing for the second-order terms of `trial`. */
  towards(level: number, trial: Multipliers | null): PrimalDual {
    const { signs, levels } = this.hinges;
    const { stiffness, response, at } = this;
    const { force, surplus, room, shortfall, model } = at;
    const count = signs.length;
    const samples = model.outputs.length;
    const [above, below, demand, ...change] = Array.from({ length: 7 }, () => new Float64Array(count));
    const pulls = new Float64Array(samples);
    for (let k = 0; k < count; k++) {
      above[k] = level - force[k] * surplus[k] - (trial ? trial.force[k] * trial.surplus[k] : 0);
      below[k] = level - room[k] * shortfall[k] - (trial ? trial.room[k] * trial.shortfall[k] : 0);
      const missing = levels[k] + surplus[k] - shortfall[k] - signs[k] * (model.outputs[k % samples] + at.intercept);
      demand[k] = missing + above[k] / force[k] - below[k] / room[k];
      pulls[k % samples] += signs[k] * (force[k] + stiffness[k] * demand[k]);
    }
    const free = this.solve(pulls, model.coefficients);
    // A free intercept moves until the forces balance.
    const intercept = response ? sum(free.duals) / sum(response.duals) : 0;
    const move = response ? takeStep(free, -intercept, response) : free;
    const [forceChange, surplusChange, roomChange, shortfallChange] = change;
    for (let k = 0; k < count; k++) {
      forceChange[k] = stiffness[k] * (demand[k] - signs[k] * (move.outputs[k % samples] + intercept));
      roomChange[k] = -forceChange[k];
      surplusChange[k] = (above[k] - surplus[k] * forceChange[k]) / force[k];
      shortfallChange[k] = (below[k] + shortfall[k] * forceChange[k]) / room[k];
    }
    return {
      force: forceChange,
      surplus: surplusChange,
      room: roomChange,
      shortfall: shortfallChange,
      model: move,
      intercept,
    };
  }
}

function startOf(formulation: Formulation, { signs, levels, isCentred }: Hinges, cost: number): PrimalDual {
  const { targets, weights } = formulation.trainingSet;
  const intercept = isCentred ? mean(targets) : 0;
  const gaps = levels.map((level, k) => level - signs[k] * intercept);
  const margin = mean(gaps.map(Math.abs));
  const force = levels.map((_, k) => (cost * weights[k % weights.length]) / 2);
  const [surplus, shortfall] = [-1, 1].map((side) => gaps.map((gap) => margin + Math.max(0, side * gap)));
  return { force, room: force.slice(), surplus, shortfall, model: zeroIterate(formulation), intercept };
}

function minimise(
  formulation: Formulation,
  hinges: Hinges,
  cost: number,
  maxIter: number,
): { best: PrimalDual; converged: boolean } {
  let point = startOf(formulation, hinges, cost);
  // The equations that the start violates are linear, so each step removes its own share of what is left.
  let best = point;
  let leastError = Infinity;
  let violation = 1;
  for (let step = 0; step < maxIter && leastError > GAP_TOLERANCE; step++) {
    const equations = Linearisation.of(formulation, hinges, point);
    if (equations === null) break;
    const gap = gapOf(point);
    const trial = equations.towards(0, null);
    const centring = (gapOf(advance(point, Math.min(1, longestStep(point, trial)), trial)) / gap) ** 3;
    const change = equations.towards((centring * gap) / (2 * hinges.signs.length), trial);
    const size = Math.min(1, STEP_SHARE * longestStep(point, change));
    point = advance(point, size, change);
    // The first models are far larger than the last, and their rounding must not stay in the outputs.
    point.model.outputs.set(formulation.outputsOf(point.model.coefficients));
    violation *= 1 - size;
    const { model, force, room, shortfall } = point;
    const objective =
      formulation.inner(model, model) / 2 + sum(shortfall.map((value, k) => value * (force[k] + room[k])));
    const error = Math.max(violation, gapOf(point) / objective);
    if (!(error >= 0) || (leastError < TOLERABLE_GAP && error > leastError)) break;
    best = point;
    leastError = error;
  }
  return { best, converged: leastError < TOLERABLE_GAP };
}

function solvePath(formulation: Formulation, hinges: Hinges, Cs: readonly number[], maxIter: number): LinearFit[] {
  let hardMargin: LinearFit | null = null;
  return alongPath(Cs, (cost) => {
    if (hardMargin !== null) return hardMargin;
    const { best, converged } = minimise(formulation, hinges, cost, maxIter);
    const { coefficients, intercept } = formulation.fitOf(best.model.coefficients, converged);
    const fit = { coefficients, intercept: intercept + best.intercept, converged };
    // If no force is near its limit, a higher limit changes nothing.
    if (converged && best.force.every((force, k) => best.room[k] > force / 100)) hardMargin = fit;
    return fit;
  });
}

/** For each C, the classifier with a hinge loss and the formulation's penalised intercept. */
export function solveHingePath(formulation: Formulation, Cs: readonly number[], maxIter: number): LinearFit[] {
  const signs = formulation.trainingSet.targets;
  return solvePath(formulation, { signs, levels: signs.map(() => 1), isCentred: false }, Cs, maxIter);
}

/** For each C, the regression that pays for errors beyond `epsilon`. The formulation must have no constant feature. */
export function solveSvrPath(
  formulation: Formulation,
  Cs: readonly number[],
  epsilon: number,
  maxIter: number,
): LinearFit[] {
  const { targets } = formulation.trainingSet;
  const middle = (targets.reduce((a, b) => Math.min(a, b)) + targets.reduce((a, b) => Math.max(a, b))) / 2;
  if (magnitude(targets.map((target) => target - middle)) <= epsilon) {
    return Cs.map(() => ({ ...formulation.fitOf(zeroIterate(formulation).coefficients, true), intercept: middle }));
  }
  const signs = new Float64Array(2 * targets.length).fill(1).fill(-1, targets.length);
  const levels = signs.map((sign, k) => sign * targets[k % targets.length] - epsilon);
  return solvePath(formulation, { signs, levels, isCentred: true }, Cs, maxIter);
}
