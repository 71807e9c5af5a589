// The sentences that say how RDMs were computed, compared and tested.
import { CORRECTION_NAMES } from '../../plotting/charts/rdm-models.js';
import { isCosine, type ComparisonMethod } from '../../rsa/comparison.js';
import type { RdmTests } from '../../rsa/inference.js';
import type { RsaRecord } from '../../rsa/record.js';
import { formatCount, formatList, type Sentence } from '../format.js';
import type { Cite } from '../references.js';

export const DISTANCE_NAMES: Record<RsaRecord['method'], string> = {
  correlation: 'Correlation distance',
  euclidean: 'Squared Euclidean distance',
  mahalanobis: 'Squared Mahalanobis distance',
  crossnobis: 'Crossnobis distance',
};

function describeDistance({ method, noise }: RsaRecord, runs: string, cite: Cite): string {
  const metric = noise === null ? 'Euclidean' : 'Mahalanobis';
  if (method === 'correlation') return "one minus Pearson's correlation of their mean patterns";
  if (method !== 'crossnobis') return `the squared ${metric} distance of their mean patterns`;
  return `the crossnobis distance ${cite('crossnobis')}: the squared ${metric} distance, cross-validated by leaving out each of ${runs}`;
}

function noiseSentence({ method, noise, hasResiduals }: RsaRecord, cite: Cite): Sentence {
  if (noise === null) return null;
  if (noise === 'given') return 'The patterns were weighted by a given precision matrix of the noise.';
  const repetitions = `the repetitions of each condition${method === 'crossnobis' ? ' in the training runs of each fold' : ''}`;
  const source = hasResiduals ? 'the residuals of the first-level model' : repetitions;
  if (noise === 'diag')
    return `Each feature was weighted by the inverse of its noise variance, estimated from ${source}.`;
  const shrinkage = {
    shrinkage_diag: `, and shrunk towards its diagonal ${cite('diagonalShrinkage')}`,
    shrinkage_eye: `, and shrunk towards the identity ${cite('ledoitWolf')}`,
    full: '',
  }[noise];
  return `The covariance of the noise was estimated from ${source}${shrinkage}.`;
}

function comparisonSentence(
  method: ComparisonMethod,
  models: readonly string[],
  controls: readonly string[],
  cite: Cite,
): string {
  const measure = {
    cosine: 'the cosine',
    corr: "Pearson's correlation",
    spearman: "Spearman's rank correlation",
    'tau-a': `Kendall's τa ${cite('rsaToolbox')}`,
    'tau-b': "Kendall's τb",
    kendall: "Kendall's τb",
    'rho-a': `Spearman's ρa, in which ties are broken at random ${cite('rsaInference')}`,
    cosine_cov: `the whitened cosine ${cite('whitenedRdms')}`,
    corr_cov: `the whitened Pearson correlation ${cite('whitenedRdms')}`,
  }[method];
  const partial = controls.length > 0 ? `, after ${formatList(controls)} had been regressed out of both` : '';
  return `The RDM was compared with ${formatCount(models.length, 'model')} (${formatList(models)}) by ${measure}${partial}.`;
}

/**
 * @param where - begins the first sentence, as in "In each searchlight"
 * @param runs - the runs in words, where subjects differ in their number
 */
export function rsaSentences(
  record: RsaRecord,
  where: string,
  cite: Cite,
  runs = formatCount(record.nRuns, 'run'),
): Sentence[] {
  const { conditions, modelNames } = record;
  return [
    `${where}, a representational dissimilarity matrix (RDM) of ${formatCount(conditions.length, 'condition')} was computed ${cite('rsa')}. The dissimilarity of two conditions was ${describeDistance(record, runs, cite)}.`,
    record.isUnbalanced &&
      'Where runs lacked a condition, a distance used the runs that held both of its conditions or, if fewer than two did, independent pairs of runs.',
    record.removeMean && record.method !== 'correlation' && "Each pattern's mean was subtracted first.",
    noiseSentence(record, cite),
    modelNames.length > 0 && comparisonSentence(record.comparison, modelNames, record.controlNames, cite),
  ];
}

export function scoringSentence({ method, models, controls }: RdmTests, cite: Cite): string {
  const names = models.map(({ name }) => name);
  return comparisonSentence(method, names, controls, cite).replace('The RDM', "Each subject's RDM");
}

/** With `hasRegions`, the tests are those of the region that most subjects have. */
export function inferenceSentences(tests: RdmTests, cite: Cite, hasRegions = false): Sentence[] {
  const { method, models, ceiling, generalizeTo, correction, dof } = tests;
  const hasCeilingTest = models.some(({ ceilingPValue }) => !Number.isNaN(ceilingPValue));
  const samples = `${formatCount(tests.nBootstraps, 'bootstrap sample')} of the conditions`;
  const errors = {
    subjects: `across ${formatCount(tests.scores.rows, 'subject')}`,
    conditions: `whose standard errors came from ${samples} ${cite('rsaInference')}`,
    both: `whose standard errors came from a corrected two-factor bootstrap over ${formatCount(tests.scores.rows, 'subject')} and ${samples} ${cite('rsaInference')}`,
  }[generalizeTo];
  const against = formatList([
    `against ${isCosine(method) ? 'its mean score with shuffled conditions' : 'zero'} (one-sided)`,
    models.length > 1 && 'against each other model (two-sided)',
    hasCeilingTest && 'against the lower bound of the ceiling (one-sided, with a jackknife variance over subjects)',
  ]);
  return [
    ceiling !== null &&
      `The noise ceiling was the mean similarity of each subject's RDM to the average of the other subjects (lower bound) and of all subjects (upper bound) ${cite('rsaToolbox')}.`,
    `Each model was tested ${against}, by t tests ${errors}, with ${formatCount(dof, 'degree')} of freedom${hasRegions ? ' (fewer in a region that some subjects lacked)' : ''}.`,
    (models.length > 1 || hasRegions) &&
      (correction === null
        ? 'The p-values were not corrected for the number of tests.'
        : `Each of these families of tests was corrected by ${CORRECTION_NAMES[correction]}${hasRegions ? ': the first over all models and regions, and the others within each region' : ''}.`),
  ];
}
