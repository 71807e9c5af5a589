import * as v from 'valibot';
import { groupBy } from '../../core/arrays.js';
import { OptionError, DataError } from '../../core/errors.js';
import type { Label } from '../../core/labels.js';
import { flag, integerFrom, optional, type OptionTable } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count } from '../../core/wording.js';
import { GroupKFold, KFold, LeaveOneGroupOut, permutationTestScore, StratifiedKFold } from '../../cv/index.js';
import { isContinuous } from '../../cv/targets.js';
import { Decoder, DecoderRegressor, evaluateDecoder, FREMClassifier, FREMRegressor } from '../../decoding/index.js';
import type { ClassifierEvaluation, DecoderOptions, RegressorEvaluation } from '../../decoding/index.js';
import { selectVolumes } from '../../decoding/samples.js';
import { REGRESSOR_NAMES } from '../../models/shorthands.js';
import { openSeries } from '../../image/open.js';
import type { AnyImages } from '../../image/image-types.js';
import { rowOf } from '../../linalg/rearrange.js';
import { required } from '../flag-values.js';
import type { Command, Context, Summary } from '../command.js';
import { MESH_HELP, meshFlag, openInputs, type Inputs } from '../inputs.js';
import { chooseVolumes, COLUMN_HELP, columnOptions, readLabels, type Labelled } from '../labels-table.js';
import { nameOption, pathOption } from '../common-options.js';
import { slug, type Results } from '../results.js';

const LABELS_HELP = 'a table with a row for each volume';

export const decodingFlags = {
  ...columnOptions,
  regression: flag(false),
  frem: flag(false),
  folds: optional(integerFrom(2), 'a whole number, 2 or more'),
  groupFolds: optional(integerFrom(2), 'a whole number, 2 or more'),
  permutations: optional(integerFrom(1), 'a whole number, 1 or more'),
  blocks: optional(v.boolean(), 'true or false'),
};

export const DECODING_HELP = {
  ...COLUMN_HELP,
  labels: LABELS_HELP,
  regression: 'predict a number; implied by labels with decimals, or by an estimator such as svr',
  mask: 'an image; by default one is computed',
  cv: 'the folds within each fit, if there are no runs',
  frem: 'cluster the voxels in each fold, for smoother maps',
  folds: 'how many folds to test on, whatever the runs; by default each run in turn, or 5 without runs',
  groupFolds: 'hold out whole runs or subjects in so many folds, not one by one, in the test and within each fit',
  permutations: 'test the score against so many shuffles of the labels',
  blocks: 'shuffle whole stretches of one label, as a block design needs',
};

const decodingTables = (): Record<string, OptionTable> => ({
  'Options of the decoder': { ...new FREMClassifier().optionTable, ...new Decoder().optionTable },
});

type Evaluation = ClassifierEvaluation | RegressorEvaluation;

export interface Study extends Labelled {
  readonly imgs: AnyImages;
  readonly mask?: DecoderOptions['mask'];
  readonly withSurfaces?: Inputs['withSurfaces'];
}

/** A run of a single class has no ROC curve, and loses its class when it is standardized by itself. */
function defaultsFor(y: Label[], groups: Label[] | null): DecoderOptions {
  const byRun = groups === null ? [] : groupBy(y, (_, sample) => groups[sample]);
  return byRun.some((labels) => new Set(labels).size === 1)
    ? { standardizeOn: 'train', scoring: 'accuracy' }
    : { standardizeOn: 'batch' };
}

/** The folds that `--group-folds` stands for. Each training set must have enough runs left to be split again. */
function groupSplitter(nSplits: number, runs: number, others: Record<string, unknown>): GroupKFold {
  const other = Object.keys(others).find((name) => (others[name] ?? null) !== null);
  if (other !== undefined) throw new OptionError(`--group-folds and --${other} both set the folds. Give one of them.`);
  if (runs === 0)
    throw new OptionError(
      '--group-folds needs a column of runs or subjects. Name it with --run-column, or use --folds.',
    );
  if (runs - Math.ceil(runs / nSplits) >= nSplits) return new GroupKFold({ nSplits });
  throw new OptionError(
    `--group-folds is ${nSplits}, but ${runs} runs are too few to split into so many folds, and each training set again. Lower it, or leave it out.`,
  );
}

async function writeMaps(decoder: Decoder, results: Results): Promise<void> {
  const { masker_, coef_, pattern_ } = decoder;
  for (const [stem, maps] of Object.entries({ weights: coef_, pattern: pattern_ })) {
    for (let row = 0; row < maps.rows; row++) {
      await results.image(
        maps.rows === 1 ? stem : `${stem}_${slug(String(decoder.classes_[row]))}`,
        masker_.inverseTransform(rowOf(maps, row)),
      );
    }
  }
}

async function writeScores(evaluation: Evaluation, volumes: number[], results: Results): Promise<void> {
  const { folds, scoring } = evaluation;
  await results.table(
    'scores',
    folds.map(({ score, test }, fold) => ({ fold, samples: test.length, [scoring]: score })),
  );
  const predicted = folds.flatMap(({ test, truth, predictions }, fold) =>
    Array.from(test, (sample, row) => ({
      volume: volumes[sample],
      fold,
      truth: truth[row],
      prediction: predictions[row],
    })),
  );
  await results.table(
    'predictions',
    predicted.sort((a, b) => a.volume - b.volume),
  );
}

function summaryOf(evaluation: Evaluation, heldOut: string): Summary['lines'] {
  const { score, interval, chance } = evaluation;
  const isAccuracy = 'classes' in evaluation;
  const written = (value: number): string => (isAccuracy ? `${(100 * value).toFixed(1)}%` : value.toFixed(3));
  return {
    [isAccuracy ? 'Accuracy' : 'R²']:
      `${written(score)} on held-out ${heldOut} (95% interval: ${interval.map(written).join(' to ')})`,
    'Chance level': written(chance),
  };
}

/** Tests a decoder on what it never saw, fits it to everything, and writes its maps and its report. */
export async function decodeStudy(study: Study, { flags, results, run, execution }: Context): Promise<Summary> {
  const { classes, regression, frem, folds, groupFolds, permutations, blocks } = flags.resolve(decodingFlags);
  if (blocks !== null && permutations === null)
    throw new OptionError('--blocks says what --permutations shuffles. Give both, or neither.');
  const volumes = chooseVolumes(study, classes);
  const [y, groups] = [study.labels, study.runs].map(
    (column) => column && volumes.map((volume) => column[volume] as Label),
  ) as [Label[], Label[] | null];
  const runs = new Set(groups).size;
  if (runs === 1)
    throw new DataError('The chosen volumes are all from one run. Testing on held-out runs needs two or more.');
  if (runs === 2 && folds !== null && folds !== 2)
    throw new OptionError('--folds cannot be used with two runs, each of which is held out in turn. Leave it out.');
  if (runs === 0)
    warn(
      'VOXLEARN_CORRELATED_SAMPLES',
      'The labels have no column of runs, so each volume counts as independent. If they come from a time series, the score is too high: name the runs with --run-column.',
    );

  const { estimator } = flags.resolve({ estimator: nameOption });
  const isRegression = regression || REGRESSOR_NAMES.some((name) => name === estimator) || isContinuous(y);
  const Class = (isRegression
    ? frem
      ? FREMRegressor
      : DecoderRegressor
    : frem
      ? FREMClassifier
      : Decoder) as unknown as typeof Decoder;
  const typed = flags.take(new Class().optionTable);
  const given = (await study.withSurfaces?.(typed)) ?? typed;
  flags.refuseRest('a decoder without --frem');
  const isPart = volumes.length < study.labels.length;
  if ((given.highPass ?? given.lowPass ?? null) !== null && (isPart || runs > 1))
    throw new OptionError(
      'A filter needs one whole run, but these volumes are of several, or have gaps. Filter each run first, with cleanImg.',
    );
  const byGroups = groupFolds === null ? null : groupSplitter(groupFolds, runs, { folds, cv: given.cv });
  const decoder = new Class({
    mask: study.mask,
    ...(frem && runs > 0 && { cv: new LeaveOneGroupOut() }),
    ...(!isRegression && defaultsFor(y, groups)),
    ...given,
    ...(byGroups && { cv: byGroups }),
    ...execution,
  } as never);
  const imgs = isPart ? await selectVolumes(study.imgs, volumes) : study.imgs;

  // Two runs leave only one to train on, whose volumes are then split instead.
  const Halves = isRegression ? KFold : StratifiedKFold;
  const tested = runs === 2 ? decoder.clone().setParams({ cv: new Halves({ nSplits: 2 }) }) : decoder;
  const test = { ...run, groups, cv: byGroups ?? folds ?? undefined };
  const evaluation: Evaluation = await evaluateDecoder(tested, imgs, y, test);
  const scoring = isRegression ? 'r2' : 'accuracy';
  const permutationTest =
    permutations === null
      ? null
      : await permutationTestScore(tested, imgs, y, { ...test, scoring, blocks, nPermutations: permutations });
  await decoder.fit(imgs, y, { groups, ...run });

  await writeScores(evaluation, volumes, results);
  const isLinear = !/rbf|dummy/.test(estimator ?? '');
  if (isLinear) await writeMaps(decoder, results);
  await results.model(decoder, { evaluation, permutationTest, ...run });

  const { score, interval, chance } = evaluation;
  const names = isRegression ? null : decoder.classes_;
  return {
    figures: {
      classes: names,
      samples: y.length,
      features: decoder.nElements_,
      scoring,
      score,
      interval,
      chance,
      pValue: permutationTest?.pValue,
    },
    lines: {
      ...(names && { Classes: names.join(', ') }),
      Data: `${y.length} of ${study.labels.length} volumes, ${decoder.nElements_} ${(await openSeries(study.imgs)).space.unit}, ${count(runs, 'run')}`,
      ...summaryOf(evaluation, runs === 2 || (runs > 0 && folds === null) ? 'runs' : 'volumes'),
      ...(permutationTest && { 'p-value': permutationTest.pValue.toPrecision(2) }),
      ...(isLinear && names?.length === 2 && { Maps: `positive for ${names[1]}, negative for ${names[0]}` }),
    },
  };
}

const commandOptions = { labels: pathOption, ...decodingFlags };

export const decode: Command = {
  name: 'decode',
  description: 'Predict a label from images, with an honest score. Several images are joined in time.',
  arguments: '<images...>',
  options: { ...commandOptions, ...meshFlag },
  help: { ...DECODING_HELP, ...MESH_HELP },
  tables: decodingTables,
  out: 'results',
  async run(context) {
    const { labels, ...columns } = context.flags.resolve(commandOptions);
    const { imgs: all, withSurfaces } = await openInputs(context);
    const imgs = all.length === 1 ? all[0] : all;
    return decodeStudy(
      {
        imgs,
        withSurfaces,
        ...(await readLabels(required(labels, 'labels', LABELS_HELP), await openSeries(imgs), columns)),
      },
      context,
    );
  },
};
