// Noise that is as smooth as some signals, and has no parcels: a stationary Gaussian field plus white noise, with the
// signals' mean and standard deviation in each voxel. The field's width, along each axis, and its share of the variance
// are set so that voxels one and two steps apart correlate as they do in the signals.
import { dot, mean, range } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { Random } from '../../core/random.js';
import { distance, voxelSizes } from '../../image/grid.js';
import { FWHM_PER_SIGMA } from '../../image/smoothing.js';
import type { Space } from '../../image/space.js';
import { allocateMatrix, type Matrix, type MatrixData } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { geometryOf, spaceOf, type Patch } from '../geometry.js';
import { unitSeries } from '../rows.js';

/** Columns in a line along one axis of a grid, or in any direction on a mesh. */
interface Lines {
  readonly triples: readonly (readonly [start: number, near: number, far: number])[];
  /** The mean length of a step, in millimetres. */
  readonly step: number;
}

/** The mean correlations at one step and at two. */
type Lags = readonly [near: number, far: number];

interface Field {
  readonly patch: Patch;
  /** The full width at half maximum of the blur that makes it, in millimetres: for each axis, or one for a mesh. */
  readonly widths: readonly number[];
  /** Its share of the variance. The rest is white. */
  readonly share: number;
}

export interface NoiseModel {
  readonly fields: readonly Field[];
  readonly means: Float64Array;
  readonly deviations: Float64Array;
}

const MAX_TRIPLES = 5000;
/** A correlation between neighbours under this counts as none. */
const MIN_CORRELATION = 0.02;
/** In steps, and in millimetres on a mesh. A wider field is nearly constant over a parcel, and only costs time. */
const MAX_WIDTH = { steps: 20, onMesh: 30 };
/** White noise that accounts for less than this share of what neighbours differ by is an error of estimation. */
const MIN_WHITE_SHARE = 0.2;
const PILOT_VOLUMES = 48;
const CALIBRATION_ROUNDS = 5;

function linesOf(patch: Patch): Lines[] {
  const { neighbours, positions } = geometryOf([patch]);
  const starts = new Random(0, 'lines').shuffle(patch.columns.slice()).subarray(0, MAX_TRIPLES);
  const between = (a: number, b: number): number => distance(positions[a], positions[b]);
  if ('mesh' in patch.on) {
    const triples = Array.from(starts).flatMap((start): Lines['triples'] => {
      if (neighbours[start].length === 0) return [];
      const near = neighbours[start][start % neighbours[start].length];
      const far = neighbours[near].reduce((a, b) => (between(start, b) > between(start, a) ? b : a));
      return far === start ? [] : [[start, near, far]];
    });
    return [{ triples, step: mean(triples.map(([start, near]) => between(start, near))) || 1 }];
  }
  const { shape, affine } = patch.on.grid;
  const elementOf = new Map(Array.from(patch.columns, (column, index) => [column, patch.elements[index]]));
  return [1, shape[0], shape[0] * shape[1]].map((stride, axis) => {
    const after = (column: number): number | undefined =>
      neighbours[column].find(
        (other) => shape[axis] > 1 && elementOf.get(other) === (elementOf.get(column) as number) + stride,
      );
    const triples = Array.from(starts).flatMap((start): Lines['triples'] => {
      const near = after(start);
      const far = near === undefined ? undefined : after(near);
      return near === undefined || far === undefined ? [] : [[start, near, far]];
    });
    return { triples, step: voxelSizes(affine)[axis] };
  });
}

/** `series` has columns of unit norm. A line through a constant voxel is left out. */
function lagsOf(series: MatrixData, norms: Float64Array, { triples }: Lines): Lags {
  const { rows, columns, data } = series;
  const varying = Int32Array.from(triples.filter((line) => line.every((column) => norms[column] > 0)).flat());
  let near = 0;
  let far = 0;
  for (let first = 0; first < rows * columns; first += columns) {
    for (let line = 0; line < varying.length; line += 3) {
      near += data[first + varying[line]] * data[first + varying[line + 1]];
      far += data[first + varying[line]] * data[first + varying[line + 2]];
    }
  }
  const lines = Math.max(1, varying.length / 3);
  return [near / lines, far / lines];
}

/** Writes a field to its columns of `out`, volumes × columns. Its scale is arbitrary, and may differ at the edges. */
async function drawField(
  { patch, widths }: Field,
  space: Space,
  out: MatrixData,
  random: Random,
  monitor: Monitor,
): Promise<void> {
  const smoother = space.smoother('grid' in patch.on ? [...widths] : widths[0]);
  const { elements, columns } = patch;
  // Uniform noise is quicker to draw, and a blur makes it Gaussian.
  const draw = smoother ? (): number => random.uniform() - 0.5 : (): number => random.normal();
  for (let volume = 0; volume < out.rows; volume++) {
    inWorkspace((workspace) => {
      const white = workspace.floats('float32', space.size);
      for (let element = 0; element < white.length; element++) white[element] = draw();
      const field = smoother ? smoother(workspace, white) : white;
      const row = rowOf(out, volume);
      for (let index = 0; index < elements.length; index++) row[columns[index]] = field[elements[index]];
    });
    await monitor.yieldToEventLoop();
  }
}

/** How far from 1 a correlation is, on the scale on which a Gaussian field's is proportional to 1 / width². */
const decayOf = (correlation: number): number => -Math.log(Math.min(1 - 1e-6, Math.max(1e-3, correlation)));

/** Adjusts the widths on pilot draws, which takes in how a blur on this grid or mesh departs from a Gaussian. */
async function calibrate(
  patch: Patch,
  lines: Lines[],
  wanted: Lags[],
  columns: number,
  monitor: Monitor,
): Promise<Field> {
  const space = spaceOf(patch);
  const isSmooth = wanted.map(([near]) => near > MIN_CORRELATION);
  const ratioOf = ([near, far]: Lags): number => far / Math.max(near, 1e-3);
  const limited = (width: number, axis: number): number =>
    isSmooth[axis]
      ? Math.min(
          width,
          MAX_WIDTH.steps * lines[axis].step,
          'mesh' in patch.on ? Math.max(MAX_WIDTH.onMesh, 4 * lines[axis].step) : Infinity,
        )
      : 0;
  if (!isSmooth.includes(true)) return { patch, widths: lines.map(() => 0), share: 1 };
  // A Gaussian field has far = near⁴. White noise lowers both by one factor, and leaves their ratio.
  const whiteShare = mean(
    wanted.filter((_, axis) => isSmooth[axis]).map((lags) => 1 - decayOf(ratioOf(lags)) / 3 / decayOf(lags[0])),
  );
  const hasWhite = whiteShare > MIN_WHITE_SHARE;
  const decay = (lags: Lags): number => (hasWhite ? decayOf(ratioOf(lags)) / 3 : decayOf(lags[0]));

  let widths = wanted.map((lags, axis) =>
    limited((FWHM_PER_SIGMA * lines[axis].step) / (2 * Math.sqrt(decay(lags))), axis),
  );
  let share = 1;
  const pilot = allocateMatrix(PILOT_VOLUMES, columns, 'float32');
  for (let round = 1; round <= CALIBRATION_ROUNDS; round++) {
    await drawField({ patch, widths, share }, space, pilot, new Random(0, 'pilot'), monitor);
    const { series, norms } = unitSeries(pilot);
    const found = lines.map((along) => lagsOf(series, norms, along));
    const nearOf = (all: Lags[]): number[] => all.map(([near], axis) => (isSmooth[axis] ? near : 0));
    share = Math.min(1, dot(nearOf(wanted), nearOf(found)) / dot(nearOf(found), nearOf(found)));
    if (round === CALIBRATION_ROUNDS) break;
    // The correlation of a narrow blur rises much faster than a Gaussian's, so its steps are damped.
    widths = widths.map((width, axis) =>
      limited(width * (decay(found[axis]) / decay(wanted[axis])) ** (found[axis][0] < 0.6 ? 0.25 : 0.5), axis),
    );
  }
  return { patch, widths, share: hasWhite && share > 0 ? share : 1 };
}

/** Measures the smoothness, means and deviations of the signals that are added. */
export class NoiseProfile {
  readonly #lines: Lines[][];
  readonly #lags: Lags[][][] = [];
  readonly #means: Float64Array;
  readonly #squares: Float64Array;
  #degreesOfFreedom = 0;

  constructor(
    private readonly patches: readonly Patch[],
    private readonly columns: number,
  ) {
    this.#lines = patches.map(linesOf);
    this.#means = new Float64Array(columns);
    this.#squares = new Float64Array(columns);
  }

  add(signals: MatrixData): Promise<void> {
    const { series, means, norms } = unitSeries(signals);
    this.#lags.push(this.#lines.map((lines) => lines.map((along) => lagsOf(series, norms, along))));
    this.#degreesOfFreedom += signals.rows - 1;
    means.forEach((value, column) => {
      this.#means[column] += value;
      this.#squares[column] += norms[column] ** 2;
    });
    return Promise.resolve();
  }

  async model(monitor: Monitor): Promise<NoiseModel> {
    const fields: Field[] = [];
    for (const [index, patch] of this.patches.entries()) {
      const lines = this.#lines[index];
      const meanLag = (axis: number, lag: number): number =>
        mean(this.#lags.map((subject) => subject[index][axis][lag]));
      const wanted = Array.from(range(lines.length), (axis): Lags => [meanLag(axis, 0), meanLag(axis, 1)]);
      fields.push(await calibrate(patch, lines, wanted, this.columns, monitor));
    }
    return {
      fields,
      means: this.#means.map((total) => total / this.#lags.length),
      deviations: this.#squares.map((total) => Math.sqrt(total / this.#degreesOfFreedom)),
    };
  }
}

/** Volumes × columns of noise. */
export async function drawNoise(
  { fields, means, deviations }: NoiseModel,
  volumes: number,
  random: Random,
  monitor: Monitor,
): Promise<Matrix> {
  const columns = means.length;
  const smooth = allocateMatrix(volumes, columns, 'float32');
  const shares = new Float64Array(columns);
  for (const field of fields) {
    await drawField(field, spaceOf(field.patch), smooth, random, monitor);
    for (const column of field.patch.columns) shares[column] = field.share;
  }
  const { series } = unitSeries(smooth);
  const smoothScales = shares.map((share, column) => deviations[column] * Math.sqrt(share * (volumes - 1)));
  const whiteScales = shares.map((share, column) => deviations[column] * Math.sqrt(1 - share));
  for (let volume = 0; volume < volumes; volume++) {
    const row = rowOf(series, volume);
    for (let column = 0; column < columns; column++) {
      const white = whiteScales[column] > 0 ? whiteScales[column] * random.normal() : 0;
      row[column] = means[column] + smoothScales[column] * row[column] + white;
    }
    await monitor.yieldToEventLoop();
  }
  return series;
}
