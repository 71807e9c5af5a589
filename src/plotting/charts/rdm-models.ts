// The models' scores as bars, under the noise ceiling.
import { isRecord } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { choice, flag, pickOptions, resolveOptions, type Options } from '../../core/options.js';
import { count, show } from '../../core/wording.js';
import type { ComparisonMethod } from '../../rsa/comparison.js';
import type { RdmTests } from '../../rsa/inference.js';
import { figureOptions, type Figure } from '../figure.js';
import { plotBars } from './bars.js';
import { frameOptions } from './frame.js';

const COMPARISON_NAMES: Record<ComparisonMethod, string> = {
  cosine: 'Cosine',
  corr: "Pearson's r",
  spearman: "Spearman's ρ",
  'tau-a': "Kendall's τa",
  'tau-b': "Kendall's τb",
  kendall: "Kendall's τb",
  'rho-a': "Spearman's ρa",
  cosine_cov: 'Whitened cosine',
  corr_cov: "Whitened Pearson's r",
};

/** The label of an axis of scores. */
export function comparisonName(method: ComparisonMethod, controls: readonly string[]): string {
  return `${COMPARISON_NAMES[method]}${controls.length > 0 ? ', partial' : ''}`;
}

export const CORRECTION_NAMES = {
  holm: "Holm's method",
  bonferroni: "Bonferroni's method",
  fdr: 'the false discovery rate',
};

const { width, height, colors } = frameOptions;
const passedOn = {
  /** Lay the bars on their sides. `'auto'` does so for many models, or for long names. */
  horizontal: choice(['auto', true, false], 'auto'),
  width,
  height,
  colors,
  ...figureOptions,
};

const modelOptions = {
  /** Put the best model first. */
  sort: flag(true),
  /** The error bars: one standard error, or the 95% confidence interval. */
  errors: choice(['se', 'ci'], 'se'),
  /** Draw each subject's score as a dot. */
  points: flag(true),
  /** Draw a bracket between the models that differ. `'auto'` does so if there are at most 8 such pairs. */
  brackets: choice(['auto', true, false], 'auto'),
  ...passedOn,
};

/** The options of `plotRdmModels`. */
export type RdmModelsOptions = Options<typeof modelOptions>;

const MAX_BRACKETS = 8;

export async function plotRdmModels(evaluation: RdmTests, options: RdmModelsOptions = {}): Promise<Figure> {
  const settings = resolveOptions('plotRdmModels', modelOptions, options);
  if (!(isRecord(evaluation) && Array.isArray(evaluation.differences)))
    throw new DataError(`evaluation is ${show(evaluation)}. Give the result of evaluateRdmModels.`);
  const { ceiling, scores, generalizeTo, correction } = evaluation;
  const models = evaluation.models.map((model, column) => ({ ...model, points: scores.getColumn(column) }));
  if (settings.sort) models.sort((a, b) => b.score - a.score);
  const differing = evaluation.differences.filter(({ pValue }) => pValue < 0.05);
  const hasBrackets = settings.brackets === 'auto' ? differing.length <= MAX_BRACKETS : settings.brackets;
  const subjects = count(scores.rows, 'subject');
  const conditions = count(evaluation.meanRdm.rows, 'condition');
  const over = { subjects, conditions, both: `${subjects} and ${conditions}` }[generalizeTo];
  const baseline = models.some(({ chance }) => chance !== 0) ? 'chance' : 'zero';
  const tests = `Stars test against ${baseline}${hasBrackets && differing.length > 0 ? ' and between models' : ''}`;
  const below = models.filter(({ ceilingPValue }) => ceilingPValue < 0.05).map(({ name }) => name);
  const shortfall = below.length === 0 ? '' : ` Below the ceiling at p < 0.05: ${below.join(', ')}.`;
  return plotBars(
    models.map(({ score }) => score),
    {
      ...pickOptions(passedOn, settings),
      labels: models.map(({ name }) => name),
      errors: models.map(({ score, standardError, interval }) =>
        settings.errors === 'se' ? standardError : interval[1] - score,
      ),
      points: settings.points && scores.rows > 1 ? models.map(({ points }) => points) : null,
      pValues: models.map(({ pValue }) => pValue),
      comparisons: hasBrackets ? differing : [],
      band: ceiling && { lower: Math.min(ceiling.lower, ceiling.upper), upper: ceiling.upper },
      valueLabel: comparisonName(evaluation.method, evaluation.controls),
      note: `Error bars are ${settings.errors === 'se' ? 'standard errors' : '95% intervals'} over ${over}. ${tests}, ${correction === null ? 'uncorrected' : `corrected by ${CORRECTION_NAMES[correction]}`}.${shortfall}`,
    },
  );
}
