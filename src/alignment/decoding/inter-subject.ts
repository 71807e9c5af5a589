// Whether a classifier carries over from some subjects to another, with and without alignment
// (Bazeille et al. 2021, NeuroImage 245:118683).
import * as v from 'valibot';
import { dtypeOf, isRecord, mean, sum } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import type { Label } from '../../core/labels.js';
import { runOptions } from '../../core/monitor.js';
import { optional, resolveOptions, withDefault, type Options, type Resolved } from '../../core/options.js';
import { labelsAt } from '../../cv/dataset.js';
import { validationCvOption } from '../../cv/folds.js';
import { groupOptions } from '../../cv/splitter.js';
import { allocateMatrix, type Matrix, type MatrixData } from '../../linalg/matrix.js';
import { takeRows } from '../../linalg/rearrange.js';
import { groupAlignmentOptions } from '../group-alignment.js';
import { warnOfEmptyParcels, type InputMatrix, type SubjectMatrices } from '../inputs.js';
import { parcelLayoutOf, templateLayout } from '../layout.js';
import { methodOf, solverSpecOf } from '../methods/method-option.js';
import { alignTo, transformParcels, type Aligner } from '../piecewise.js';
import { withRunContext, type RunContext } from '../run-context.js';
import { learnTemplate } from '../template.js';
import { classifierOption, fitClassifier, type LabelledSamples, type Predict } from './classifier.js';
import { checkedParticipants, trialsOf, type Participant, type SubjectLabels, type Trial } from './folds.js';

const decodingOptions = {
  ...groupAlignmentOptions,
  method: withDefault(groupAlignmentOptions.method, 'procrustes'),
  /** Each subject's data to learn the alignment on, such as a film or connectivity profiles. */
  alignOn: optional(
    v.custom<SubjectMatrices>((value) => isRecord(value) || Array.isArray(value)),
    'a matrix for each subject',
  ),
  /** Without `alignOn`, each fold's training samples learn the alignment, and its test samples are decoded. */
  cv: validationCvOption,
  ...groupOptions,
  /** The classifier. Without one, a linear SVC with C = 1 on all voxels, scaled together. */
  estimator: classifierOption,
  /** Another name for `estimator`. */
  decoder: classifierOption,
  ...runOptions,
};

export type InterSubjectOptions = Options<typeof decodingOptions>;
type Settings = Resolved<typeof decodingOptions>;

export interface Accuracies {
  readonly aligned: number;
  readonly unaligned: number;
  /** Of a classifier that is trained on the subject's own other samples. `null` with `alignOn`. */
  readonly withinSubject: number | null;
}

/** The accuracies are means over subjects. */
export interface InterSubjectResult extends Accuracies {
  /** The share of the largest class among the tested samples. */
  readonly chance: number;
  readonly subjects: Record<string, Accuracies>;
}

function pooled(subjects: readonly Participant[], data: readonly MatrixData[]): LabelledSamples {
  const samples = allocateMatrix(sum(data.map(({ rows }) => rows)), data[0].columns, dtypeOf(data[0].data));
  let start = 0;
  for (const { data: values } of data) {
    samples.data.set(values, start);
    start += values.length;
  }
  return { X: samples, y: subjects.flatMap(({ y }) => y), groups: subjects.flatMap(({ key, y }) => y.map(() => key)) };
}

async function alignerFor(
  { train: chosen }: Trial,
  learning: readonly InputMatrix[],
  first: Participant,
  settings: Settings,
  context: RunContext,
): Promise<Aligner> {
  const { rows, columns: voxels } = learning[0];
  const { labels } = settings;
  const samples = chosen === null ? { samples: rows } : { samples: first.rows, chosen };
  const spec = await solverSpecOf(methodOf(settings.method), {
    ...samples,
    voxels,
    mask: null,
    monitor: context.monitor,
  });
  const layout = parcelLayoutOf(labels === null ? [] : [labels], voxels);
  warnOfEmptyParcels(layout, learning);
  return { spec, layout: templateLayout(layout, spec, rows), ...context };
}

/** Neither the template nor the classifier sees the subject that is left out. */
async function trainAligned(
  aligner: Aligner,
  subjects: readonly Participant[],
  learning: readonly InputMatrix[],
  left: number,
  settings: Settings,
): Promise<Predict> {
  const others = subjects.toSpliced(left, 1);
  const { template, transformations } = await learnTemplate(aligner, learning.toSpliced(left, 1), settings, true);
  const aligned: Matrix[] = [];
  for (const [index, other] of others.entries())
    aligned.push(await transformParcels(aligner.layout, transformations[index], other, aligner));
  const predict = await fitClassifier(settings.estimator ?? settings.decoder, pooled(others, aligned), aligner.monitor);
  const [own] = await alignTo(aligner, [learning[left]], template);
  return async (samples) => predict(await transformParcels(aligner.layout, own, samples, aligner));
}

async function countRight(predict: Predict, subject: Participant, tested: Int32Array): Promise<number> {
  return (await predict(takeRows(subject, tested))).filter((label, index) => label === subject.y[tested[index]]).length;
}

function chanceOf(truths: readonly Label[]): number {
  return (
    Math.max(...[...new Set(truths)].map((label) => truths.filter((truth) => truth === label).length)) / truths.length
  );
}

/**
 * Leaves each subject out in turn, trains a classifier on all labelled samples of the others, and tests it on samples of
 * that subject which did not learn the alignment. Each subject is a matrix of samples × voxels.
 */
export async function interSubjectDecoding(
  given: SubjectMatrices,
  y: SubjectLabels,
  options: InterSubjectOptions = {},
): Promise<InterSubjectResult> {
  const settings = resolveOptions('interSubjectDecoding', decodingOptions, options);
  const subjects = checkedParticipants(given, y);
  const { groups, alignOn } = settings;
  if (settings.estimator !== null && settings.decoder !== null)
    throw new OptionError(
      'interSubjectDecoding was given both estimator and decoder, which are one option. Set only estimator.',
    );
  const estimator = settings.estimator ?? settings.decoder;
  const trials = trialsOf(subjects, settings);
  return withRunContext(settings, settings, async ({ parallel, monitor }) => {
    const context = { parallel, monitor: monitor.quiet() };
    const right = subjects.map(() => ({ aligned: 0, withinSubject: 0 }));
    for (const [index, trial] of trials.entries()) {
      const learning = trial.learning();
      const aligner = await alignerFor(trial, learning, subjects[0], settings, context);
      for (const [left, subject] of subjects.entries()) {
        await monitor.report('aligned', index * subjects.length + left, trials.length * subjects.length);
        const tested = trial.tested(subject);
        right[left].aligned += await countRight(
          await trainAligned(aligner, subjects, learning, left, settings),
          subject,
          tested,
        );
        if (trial.train === null) continue;
        const training = {
          X: takeRows(subject, trial.train),
          y: labelsAt(subject.y, trial.train),
          groups: labelsAt(groups, trial.train),
        };
        right[left].withinSubject += await countRight(
          await fitClassifier(estimator, training, context.monitor),
          subject,
          tested,
        );
      }
    }
    await monitor.report('aligned', trials.length * subjects.length, trials.length * subjects.length);

    const accuracies: Accuracies[] = [];
    const chances: number[] = [];
    for (const [left, subject] of subjects.entries()) {
      const others = subjects.toSpliced(left, 1);
      const predict = await fitClassifier(estimator, pooled(others, others), context.monitor);
      let unaligned = 0;
      for (const trial of trials) unaligned += await countRight(predict, subject, trial.tested(subject));
      const truths = trials.flatMap((trial) => labelsAt(subject.y, trial.tested(subject)));
      const { aligned, withinSubject } = right[left];
      accuracies.push({
        aligned: aligned / truths.length,
        unaligned: unaligned / truths.length,
        withinSubject: alignOn ? null : withinSubject / truths.length,
      });
      chances.push(chanceOf(truths));
      await monitor.report('unaligned', left + 1, subjects.length);
    }
    const meanOf = (name: keyof Accuracies): number => mean(accuracies.map((own) => own[name] ?? NaN));
    return {
      aligned: meanOf('aligned'),
      unaligned: meanOf('unaligned'),
      withinSubject: alignOn ? null : meanOf('withinSubject'),
      chance: mean(chances),
      subjects: Object.fromEntries(subjects.map(({ key }, index) => [key, accuracies[index]])),
    };
  });
}
