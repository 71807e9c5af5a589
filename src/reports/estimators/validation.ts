// The reports of calls that cross-validate any estimator: an evaluation, a comparison and a learning curve. The designs
// share their opening sentences.
import { mean, range } from '../../core/arrays.js';
import { takesColumn } from '../../core/protocol.js';
import type { Comparison } from '../../cv/compare.js';
import type { LearningCurve } from '../../cv/learning-curve.js';
import type { ValidationRecord } from '../../cv/reportable.js';
import type { AnyEvaluation } from '../../decoding/record.js';
import type { Matrix } from '../../linalg/matrix.js';
import { plotBars } from '../../plotting/charts/bars.js';
import { plotLines } from '../../plotting/charts/lines.js';
import { plotScatter } from '../../plotting/charts/scatter.js';
import { scoreName } from '../../plotting/charts/scores.js';
import { numeral } from '../../plotting/drawing/numbers.js';
import { collapsible, figure, row, table } from '../blocks.js';
import { formatCount, formatList, formatPercent, formatRange, type Sentence } from '../format.js';
import type { Cite } from '../references.js';
import type { ReportContent } from '../report.js';
import { drawEvaluation, evaluationHeadline, intervalIn, resultSentences, scoreIn } from './evaluation.js';
import { describeEstimator } from './model-description.js';
import {
  confoundSentence,
  scoreWords,
  siteSentence,
  splitSentence,
  splitterWords,
  type GroupUnit,
} from './validation-methods.js';

export const pWords = (pValue: number): string => (pValue < 0.001 ? 'p < 0.001' : `p = ${numeral(pValue, 2)}`);
export const pCell = (pValue: number): string | null =>
  Number.isNaN(pValue) ? null : pValue < 0.001 ? '< 0.001' : numeral(pValue, 2);

export function taskWords({ classes, samples }: ValidationRecord): string {
  const task =
    classes === null
      ? 'A continuous target was predicted'
      : `The classes ${formatList(classes.map(String))} were decoded`;
  return `${task} from ${formatCount(samples, 'sample')}`;
}

export function columnSentences({ confounds, sites, covariates }: ValidationRecord, cite: Cite): Sentence[] {
  return [siteSentence(sites, covariates, cite), confoundSentence(confounds, cite)];
}

/** `folds` is the number of them, or their range, in words. */
export function foldSentence({ splits, cv }: ValidationRecord, folds: string, unit: GroupUnit): Sentence {
  return `Performance was measured by cross-validation with ${folds}${splitterWords(cv)}. ${splitSentence(splits, unit) as string} Every step was learnt from the training samples of its fold.`;
}

export function openingSentences(record: ValidationRecord, cite: Cite, unit: GroupUnit): Sentence[] {
  return [
    `${taskWords(record)} with ${describeEstimator(record.estimators[0], cite)}.`,
    ...columnSentences(record, cite),
    foldSentence(record, formatCount(record.folds, 'fold'), unit),
  ];
}

export async function evaluationContent(record: ValidationRecord, evaluation: AnyEvaluation): Promise<ReportContent> {
  return {
    headline: {
      ...evaluationHeadline(evaluation, 'line' in evaluation ? 'pooled' : 'held out'),
      Samples: record.samples,
    },
    sections: { Performance: await drawEvaluation(evaluation) },
    methods: (cite, groupUnit) => [...openingSentences(record, cite, groupUnit), ...resultSentences(evaluation, cite)],
  };
}

export async function comparisonContent(
  record: ValidationRecord,
  result: Comparison,
  alternative: unknown,
): Promise<ReportContent> {
  const { scores, foldScores, difference, t, dof, pValue, confidence } = result;
  const valueLabel = scoreName(result.scoring);
  const differences = foldScores[0].map((score, fold) => score - foldScores[1][fold]);
  const [low, high] = result.interval;
  const bars = await plotBars(scores, { labels: ['First', 'Second'], points: foldScores, valueLabel });
  const paired = await plotScatter(range(differences.length), differences, {
    xLabel: 'Fold',
    yLabel: 'First − second',
    chance: 0,
    chanceLabel: 'No difference',
    ...(low < high && { band: { lower: low, upper: high }, bandLabel: `${formatPercent(confidence)} interval` }),
  });
  const users = (column: 'confounds' | 'sites'): Sentence => {
    const takers = record.estimators.map((estimator) => takesColumn(estimator, column));
    return (
      record[column] !== null &&
      takers.includes(false) &&
      `Only the ${takers[0] ? 'first' : 'second'} estimator removed the ${column}' effects.`
    );
  };
  const folds = Array.from(differences, (change, fold) => ({
    Fold: fold,
    'Held-out run or group': record.heldOut[fold]?.join(', ') ?? null,
    First: foldScores[0][fold],
    Second: foldScores[1][fold],
    Difference: change,
  }));
  return {
    headline: {
      [`${valueLabel}, first`]: scoreIn(result, scores[0]),
      [`${valueLabel}, second`]: scoreIn(result, scores[1]),
      Difference: scoreIn(result, difference),
      [`${formatPercent(confidence)} interval`]: intervalIn(result),
      'Corrected p': pCell(pValue),
    },
    sections: {
      Comparison: [
        row(
          figure(bars, 'The mean scores. Each dot is a fold.'),
          figure(paired, 'The difference in each fold, with the interval of its mean.'),
        ),
        collapsible('The folds', table(folds)),
      ],
    },
    methods: (cite, groupUnit) => [
      `${taskWords(record)} with two estimators. The first was ${describeEstimator(record.estimators[0], cite)}, and the second ${describeEstimator(record.estimators[1], cite)}.`,
      ...columnSentences(record, cite),
      users('sites'),
      users('confounds'),
      foldSentence(record, `the same ${formatCount(record.folds, 'fold')} for both`, groupUnit),
      `The mean ${scoreWords(result)} was ${scoreIn(result, scores[0])} against ${scoreIn(result, scores[1])}, a difference of ${scoreIn(result, difference)} (${formatPercent(confidence)} confidence interval ${intervalIn(result)}).`,
      Number.isFinite(t)
        ? `A ${alternative === 'two-sided' ? 'two' : 'one'}-sided paired t test, corrected for the overlap of the training sets ${cite('interval')}, gave t(${dof}) = ${numeral(t)}, ${pWords(pValue)}.`
        : !Number.isNaN(pValue) && `The difference was the same in every fold, and a sign test gave ${pWords(pValue)}.`,
    ],
  };
}

export async function curveContent(record: ValidationRecord, curve: LearningCurve): Promise<ReportContent> {
  const { trainSizes, unit } = curve;
  const summarise = (scores: Matrix, statistic: (folds: number[]) => number): number[] =>
    scores.to2DArray().map(statistic);
  const spread = (folds: number[]): number => Math.sqrt(mean(folds.map((score) => (score - mean(folds)) ** 2)));
  const [held, trained] = [curve.testScores, curve.trainScores].map((scores) => summarise(scores, mean));
  const plot = await plotLines(
    trainSizes,
    { 'Held out': held, Training: trained },
    {
      errors: { 'Held out': summarise(curve.testScores, spread), Training: summarise(curve.trainScores, spread) },
      xLabel: `Training ${unit}`,
      yLabel: scoreName(curve.scoring),
    },
  );
  const last = trainSizes.length - 1;
  const sized = (step: number): string => formatCount(trainSizes[step], unit === 'groups' ? 'group' : 'sample');
  const rows = Array.from(trainSizes, (size, step) => ({
    [`Training ${unit}`]: size,
    'Held-out score': held[step],
    'Training score': trained[step],
  }));
  return {
    headline: Object.fromEntries(
      [0, last].map((step) => [`${scoreName(curve.scoring)} with ${sized(step)}`, scoreIn(curve, held[step])]),
    ),
    sections: {
      'Learning curve': [
        figure(
          plot,
          'The mean over folds, with their standard deviation. A held-out score that still rises would gain from more data.',
        ),
        table(rows),
      ],
    },
    methods: (cite, groupUnit) => [
      ...openingSentences(record, cite, groupUnit),
      `Each fold was trained on ${formatRange([...trainSizes])} ${unit}, and tested on all its held-out samples.`,
      `The mean ${scoreWords(curve)} was ${formatList([...new Set([0, last])].map((step) => `${scoreIn(curve, held[step])} with ${sized(step)}`))}.`,
    ],
  };
}
