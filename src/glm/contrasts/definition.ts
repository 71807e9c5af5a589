// From a contrast in any form to its weights in each run.
import * as v from 'valibot';
import { isList, magnitude, range, toFloats } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { choice, optional } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import { asMatrix, isMatrixLike, Matrix, type MatrixLike } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { aliasedColumns, type Design } from '../../stats/design.js';
import { namesIn, parseContrast, respelled, type Weights } from './expression.js';

/** An expression, a weight for each column, or for an F test a row of weights for each effect. */
export type Contrast = string | ArrayLike<number> | MatrixLike;
export type RunContrasts = Contrast | readonly Contrast[];
export type StatType = 't' | 'F' | null;

/** The contrast: an expression such as `'face - house'`, a weight for each column, or for an F test several rows. */
export const contrastOption = optional(
  v.custom<RunContrasts>(
    (value) => typeof value === 'string' || (isList(value) && value.length > 0) || isMatrixLike(value),
  ),
  "an expression such as 'face - house', a list of weights, a matrix",
);

/** The test. With `null` it is t for a contrast of one row, and F for several. */
export const statTypeOption = choice(['t', 'F', null], null);

const isVector = (value: unknown): value is ArrayLike<number> => isList(value) && typeof value[0] === 'number';

function matrixOf(rows: readonly Weights[], names: readonly string[]): Matrix {
  return Matrix.from(rows.map((row) => names.map((name) => row.get(name) ?? 0)));
}

/** Weights that stop short of the last columns leave those at 0. */
function numericWeights(contrast: Exclude<Contrast, string>, names: readonly string[]): Matrix {
  const weights = isVector(contrast)
    ? new Matrix(1, contrast.length, toFloats(contrast, 'The contrast'))
    : asMatrix(contrast, 'The contrast');
  if (weights.columns >= names.length) return weights;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `The contrast has ${count(weights.columns, 'weight')} for ${names.length} columns. They go to ${showList(names.slice(0, weights.columns))}, and the rest get 0.`,
  );
  const padded = new Matrix(weights.rows, names.length);
  for (const row of range(weights.rows)) rowOf(padded, row).set(rowOf(weights, row));
  return padded;
}

/** Effects × columns, for one design. */
export async function contrastMatrix(contrast: RunContrasts, names: readonly string[]): Promise<Matrix> {
  if (Array.isArray(contrast) && contrast.every((row) => typeof row === 'string')) contrast = contrast.join(';');
  if (typeof contrast !== 'string') return numericWeights(contrast as MatrixLike, names);
  return matrixOf(await parseContrast(contrast, names), names);
}

/** A condition whose events are all censored, or outside the run, leaves a column of zeros. */
function hasColumn(design: Design, name: string): boolean {
  const unit = design.names.map((column) => Number(column === name));
  return unit.includes(1) && aliasedColumns(design, unit).length !== 1;
}

async function fromExpression(text: string, designs: readonly Design[]): Promise<(Matrix | null)[]> {
  const names = [...new Set(designs.flatMap((design) => design.names))];
  const rows = await parseContrast(text, names);
  const columnsOfRuns = designs.map((design) => design.names);
  const inRuns = columnsOfRuns.map((columns) => respelled(rows, columns, columnsOfRuns));
  const missing = inRuns.map((spelt, run) =>
    namesIn(spelt).filter((name) => spelt.some((row) => (row.get(name) ?? 0) !== 0) && !hasColumn(designs[run], name)),
  );
  const skipped = missing.flatMap((columns, run) =>
    columns.length > 0 ? [`run ${run} lacks ${showList(columns)}`] : [],
  );
  const reasons = `${skipped.slice(0, 8).join('; ')}${skipped.length > 8 ? '; …' : ''} (runs count from 0)`;
  if (skipped.length === designs.length) {
    throw new DataError(
      `The contrast ${show(text)} is not estimable in any run: ${reasons}. Compute each condition's effect by itself, and compare those.`,
    );
  }
  if (skipped.length > 0) {
    warn(
      'VOXLEARN_SKIPPED_RUNS',
      `The contrast ${show(text)} uses ${designs.length - skipped.length} of the ${designs.length} runs: ${reasons}.`,
    );
  }
  return designs.map((design, run) => (missing[run].length > 0 ? null : matrixOf(inRuns[run], design.names)));
}

async function onePerRun(contrasts: readonly Contrast[], designs: readonly Design[]): Promise<(Matrix | null)[]> {
  const matrices = await Promise.all(contrasts.map((contrast, run) => contrastMatrix(contrast, designs[run].names)));
  const empty = [...matrices.keys()].filter((run) => magnitude(matrices[run].data) === 0);
  if (empty.length === 0 || empty.length === matrices.length) return matrices;
  warn('VOXLEARN_SKIPPED_RUNS', `The contrast is 0 in run ${showList(empty)} (from 0), and uses only the others.`);
  return matrices.map((matrix, run) => (empty.includes(run) ? null : matrix));
}

/** Effects × columns for each run, or `null` for a run that takes no part. */
export async function runContrasts(
  contrast: RunContrasts,
  designs: readonly Design[],
  statType: StatType,
): Promise<(Matrix | null)[]> {
  const list = Array.isArray(contrast) && !isVector(contrast) ? (contrast as Contrast[]) : null;
  if (list?.length === 1) return runContrasts(list[0], designs, statType);
  if (typeof contrast === 'string') return fromExpression(contrast, designs);
  const mismatch = designs.findIndex(({ names }) => String(names) !== String(designs[0].names));
  const couldBeRows = list?.every(isVector) ?? true;
  if (list?.length === designs.length && !(couldBeRows && mismatch < 0 && statType === 'F')) {
    if (couldBeRows && mismatch < 0 && statType === null && new Set(list.map(String)).size > 1) {
      warn(
        'VOXLEARN_DOUBTFUL_DESIGN',
        `The ${list.length} lists of weights are taken as one t contrast for each run. Set statType to 't' to say so, or to 'F' if they are the rows of one test.`,
      );
    }
    return onePerRun(list, designs);
  }
  if (list !== null && !couldBeRows) {
    throw new DataError(
      `There are ${list.length} contrasts for ${count(designs.length, 'run')}. Give one, or one for each run. For an F test, write its rows in one text: 'a - b; a - c'.`,
    );
  }
  if (mismatch >= 0) {
    throw new DataError(
      `One numeric contrast cannot serve runs whose columns differ: run 0 has ${showList(designs[0].names, 40)}, and run ${mismatch} has ${showList(designs[mismatch].names, 40)}. Write it with names, such as 'a - b', or give one for each run.`,
    );
  }
  const weights = numericWeights(contrast as MatrixLike, designs[0].names);
  return designs.map(() => weights);
}
