// How a decoder was trained, in the words of a methods paragraph.
import { groupBy } from '../../core/arrays.js';
import type { FitRecord } from '../../core/report.js';
import { splitsOf } from '../../cv/splits.js';
import type { DecoderRecord } from '../../decoding/record.js';
import { formatCount, formatList, formatNumber, formatRange, type Sentence } from '../format.js';
import type { Cite } from '../references.js';
import { cleaningSentences, featuresOf, maskingSentences } from './masking.js';
import { describeTunedModel, gridOf, selectionScoreOf, tuningWords, valuesIn } from './model-description.js';
import { EMBEDDED_OPTIONS, showValue } from './settings.js';
import { confoundSentence, splitterWords, type GroupUnit } from './validation-methods.js';

export const DECODER_OPTIONS = [
  ...EMBEDDED_OPTIONS,
  ...['estimator', 'estimatorArgs', 'paramGrid', 'cv', 'screeningPercentile', 'screeningNFeatures'],
  ...['clusteringPercentile', 'standardizeOn', 'scoring'],
];

const MAX_COUNTED_CHOICES = 4;

function screeningWords(
  { options }: FitRecord,
  { screeningPercentile, features }: DecoderRecord,
  unit: string,
): Sentence {
  const wanted = options.screeningNFeatures as number | null;
  const clusters = (features * ((options.clusteringPercentile as number | undefined) ?? 100)) / 100;
  if (screeningPercentile < 100)
    return (
      clusters > 100 && `the ${formatNumber(screeningPercentile)}% of ${unit} with the highest F statistics were kept`
    );
  return wanted !== null && wanted < clusters && `the ${wanted} ${unit} with the highest F statistics were kept`;
}

/** As in "C = 1 (7 of 12 fits) and C = 10 (5 of 12 fits)". */
export function choiceWords(parameter: string, values: readonly unknown[]): string {
  const name = parameter.replace(/^best_/, '').replace(/^alpha$/, 'α');
  const alike = groupBy([...values], showValue).sort((a, b) => b.length - a.length);
  if (alike.length === 1) return `${name} = ${showValue(values[0])} in every fit`;
  if (alike.length > MAX_COUNTED_CHOICES && values.every((value) => typeof value === 'number'))
    return `${name} = ${formatRange(values)}`;
  return formatList(alike.map((same) => `${name} = ${showValue(same[0])} (${same.length} of ${values.length} fits)`));
}

function splitWords({ folds, groups }: DecoderRecord, unit: GroupUnit): string {
  if (groups === undefined || (groups === null && unit === 'subject')) return '';
  if (groups === null) return ', for which no runs or subjects were declared';
  const name = unit ?? 'group';
  return {
    each: `, each of which held out one ${name}`,
    whole: `, which held out whole ${name}s`,
    split: `, which split ${name}s between their two sides`,
  }[splitsOf(folds, groups).heldOut];
}

/** From the images to the averaged model. */
export function decoderSentences(
  fitRecord: FitRecord,
  record: DecoderRecord,
  groupUnit: GroupUnit,
  cite: Cite,
): Sentence[] {
  const { options } = fitRecord;
  const { masker, usage, classes, samples, folds, params, weights } = record;
  const unit = masker === null ? 'features' : featuresOf(masker.regions).unit;
  const clustering = (options.clusteringPercentile as number | undefined) ?? 100;
  const task =
    classes === null
      ? 'A continuous target was predicted'
      : `The classes ${formatList(classes.map(String))} were decoded`;
  const grid = gridOf(options);
  const tuning = tuningWords(grid, selectionScoreOf(options, classes !== null));
  const fixed = valuesIn(grid.points).flatMap(([name, values]) => (values.length === 1 ? name : []));
  const choices = Object.keys(params.at(0) ?? {})
    .filter((name) => !fixed.includes(name))
    .map((name) =>
      choiceWords(
        name,
        params.flatMap((chosen) => chosen[name]),
      ),
    );
  const steps = formatList([
    clustering < 100 &&
      `neighbouring ${unit} were merged into clusters that number ${clustering}% of them ${cite('rena')}`,
    screeningWords(fitRecord, record, clustering < 100 ? 'clusters' : unit),
    'a model was fitted',
  ]);
  const isStandardized = Boolean((masker?.fitRecord ?? fitRecord).options.standardize);
  return [
    ...(masker === null ? cleaningSentences(options, usage, cite) : maskingSentences({ ...masker, usage }, cite)),
    `${task} from ${formatCount(samples, 'sample')}${masker === null ? ` of ${formatCount(record.features, 'feature')}` : ''} with ${describeTunedModel(options, cite)}${(classes?.length ?? 0) > 2 ? ', one class against the rest' : ''}.`,
    confoundSentence(record.confounds, cite),
    `In each of ${formatCount(folds.length, 'split')} of the training data${splitterWords(options.cv)}${splitWords(record, groupUnit)}, ${steps}.`,
    tuning !== '' && `Within each split, ${tuning}.`,
    record.hasScaledGrid &&
      'Those values of C were multiplied by a power of ten, to suit the large units of the target.',
    tuning !== '' && choices.length > 0 && `The search gave ${choices.join('; ')}.`,
    folds.length > 1 &&
      `The ${weights === null ? 'outputs' : 'weights'} of these models were averaged ${cite('clusteringPercentile' in options ? 'frem' : 'averaging')}.`,
    record.patterns !== null &&
      `For interpretation, the weights were transformed into activation patterns ${cite('patterns')}.`,
    isStandardized &&
      `Test samples were standardized with the statistics of ${options.standardizeOn === 'train' ? 'the training samples' : 'their own fold or batch'}.`,
  ];
}
