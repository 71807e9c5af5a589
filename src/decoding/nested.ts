// A decoder under cross-validation. The images are read once; the mask, the scaling, the screening and the choice from
// the grid are all learnt again from each fold's training samples.
import { isDeepStrictEqual } from 'node:util';
import { groupBy, sum } from '../core/arrays.js';
import { OptionError, within } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import type { Examination, HeldOut, Request, Trial } from '../cv/examination.js';
import type { FoldMaker } from '../cv/folds.js';
import { probabilitiesOf, type ScoreName } from '../cv/scores.js';
import { callScorer, type AnyScorer } from '../cv/scoring.js';
import type { Fold } from '../cv/splitter.js';
import { checkOneEach, labelsOf, targetsAt, type Counted, type EstimatorType, type Targets } from '../cv/targets.js';
import { unpack } from '../image/open.js';
import type { LoadedImage } from '../image/image-types.js';
import { Series } from '../image/series.js';
import { plainMatrix, type Matrix } from '../linalg/matrix.js';
import { learnsMask } from '../maskers/embedded.js';
import { mapTasks } from '../parallel/map-tasks.js';
import { warnOfDoubts } from './ensemble.js';
import { operationsPerProblem } from './fit-folds.js';
import { checkRecipe, isLogistic } from './learners/recipe.js';
import type { Method } from './method.js';
import { modelOf, noProbabilities, type Rule } from './models.js';
import { nestedFoldTask, runFold, type FoldInput, type FoldOutput, type FoldShared } from './nested-fold.js';
import { changesForBatch, warnOfDisagreement } from './new-samples.js';
import { cleaningFor, fitReader, maskerFor, readRows, settingsOf, type Reader, type Source } from './samples.js';
import { positivesOf } from './screening.js';
import { isPlainData } from './training.js';

/** What a fold needs that does not depend on the targets. */
interface Prepared extends Pick<FoldInput, 'cleanings'> {
  readonly reader: Reader;
  readonly makeFolds: FoldMaker;
}

/** Some trials of one fold, which make one task. */
interface Unit {
  readonly trials: Trial[];
  readonly input: FoldInput;
}

const MAX_VARIANTS_PER_TASK = 10;
const MAX_READERS = 25;

const at = (labels: Labels | null, samples: Int32Array): Labels | null =>
  labels && Array.from(samples, (sample) => labels[sample]);

export class NestedDecoding implements Examination {
  readonly type: EstimatorType;
  readonly isLogistic: boolean;
  readonly verbose: boolean | number;
  readonly #prepared = new WeakMap<Fold, Prepared>();
  /** Those with different masks. Unless the mask is computed from the images, there is one. */
  readonly #readers: Reader[] = [];
  #learnsMask: boolean | null = null;
  #loaded: { reader: Reader; shared: FoldShared } | null = null;
  readonly #doubts = { fits: 0, unconverged: 0, unscored: 0 };
  #disagreement: [differing: number, samples: number] | null = null;

  constructor(
    private readonly method: Method,
    public samples: Source,
  ) {
    const { cv, estimator, verbose } = method.settings;
    this.type = method.type;
    this.isLogistic = isLogistic(estimator);
    this.verbose = verbose;
    if (Array.isArray(cv)) {
      throw new OptionError(
        "The decoder's own cv is a list of folds, which cannot be laid on each training set of a cross-validation. Give the decoder a number or a splitter, and this call the list.",
      );
    }
  }

  /** The decoder's own, except that ROC curves give way to accuracy for more than two classes, unless they were asked for. */
  scoringFor({ classes }: Targets): ScoreName | AnyScorer {
    return classes !== null && classes.length > 2 && !('scoring' in this.method.given)
      ? 'accuracy'
      : this.method.scoring;
  }

  async run(trials: readonly Trial[], request: Request, monitor: Monitor): Promise<HeldOut[]> {
    if (request.needs === 'probabilities' && !this.isLogistic) throw noProbabilities();
    checkRecipe(this.method.recipe, trials[0].targets);
    await this.#start(monitor);
    const units = new Map<Reader, Unit[]>();
    for (const ofFold of groupBy(trials, ({ fold }) => fold)) {
      await within(`In the training set of fold ${ofFold[0].index}`, async () => {
        const prepared = await this.#prepare(ofFold[0].fold, request.groups, monitor.quiet());
        units.set(prepared.reader, [...(units.get(prepared.reader) ?? []), ...unitsOf(ofFold, prepared)]);
      });
      await monitor.yieldToEventLoop();
    }
    const results = new Map<Trial, HeldOut>();
    const outputs: FoldOutput[] = [];
    for (const [reader, own] of units) {
      const scores = new Map<Trial, number>();
      const ran = await this.#runUnits(await this.#load(reader, monitor), own, request.scorer, scores, monitor);
      own
        .flatMap((unit) => unit.trials)
        .forEach((trial, index) => {
          const { outputs: values } = ran[index];
          results.set(trial, {
            outputs: request.needs === 'probabilities' ? probabilitiesOf(values) : values,
            score: scores.get(trial) ?? null,
          });
        });
      outputs.push(...ran);
    }
    this.#note(outputs);
    return trials.map((trial) => results.get(trial) as HeldOut);
  }

  finish(): void {
    warnOfDoubts(this.#doubts);
    if (this.#disagreement !== null) warnOfDisagreement(...this.#disagreement);
  }

  #note(outputs: FoldOutput[]): void {
    for (const figure of ['fits', 'unconverged', 'unscored'] as const)
      this.#doubts[figure] += sum(outputs.map(({ doubts }) => doubts[figure]));
    // Only the first trials have the real labels.
    this.#disagreement ??= [
      sum(outputs.map(({ disagreements }) => disagreements)),
      sum(outputs.map((output) => output.outputs.rows)),
    ];
  }

  /** Holds the images in memory if each fold must look at them whole. */
  async #start(monitor: Monitor): Promise<void> {
    if (this.#learnsMask !== null) return;
    const masker = await maskerFor(this.samples, this.method);
    this.#learnsMask = masker !== null && this.samples instanceof Series && learnsMask(masker);
    const { runs = null, highVarianceConfounds = false } = masker?.getParams() ?? {};
    if (runs !== null) checkOneEach(this.samples, runs, 'runs');
    if (this.samples instanceof Series && (this.#learnsMask || highVarianceConfounds))
      this.samples = await this.samples.inMemory(monitor);
    if (!this.#learnsMask) this.#readers.push(await fitReader(this.samples, this.method, monitor));
  }

  async #readerFor(training: Counted, monitor: Monitor): Promise<Reader> {
    if (!(this.#learnsMask && training instanceof Series)) return this.#readers[0];
    const reader = await fitReader(training, this.method, monitor);
    const maskOf = ({ masker }: Reader): unknown => unpack(masker?.maskImg_ as LoadedImage).frame;
    const known = this.#readers.find((other) => isDeepStrictEqual(maskOf(other), maskOf(reader)));
    // Shuffled labels can give new folds without end, so only the latest masks are kept.
    if (known === undefined && this.#readers.push(reader) > MAX_READERS) this.#readers.shift();
    return known ?? reader;
  }

  async #prepare(fold: Fold, groups: Labels | null, monitor: Monitor): Promise<Prepared> {
    const known = this.#prepared.get(fold);
    if (known !== undefined) return known;
    const train = fold.train.toSorted();
    const test = fold.test.toSorted();
    const part = (places: Int32Array, name: string): Counted =>
      this.samples instanceof Series ? this.samples.select(places, name) : { name, length: places.length };
    const training = part(train, "a fold's training set");
    const testing = part(test, "a fold's test set");
    const reader = await this.#readerFor(training, monitor);
    const settings = settingsOf(reader);
    const changes = changesForBatch(settings, testing, this.method.standardizeOn);
    const cleanings = {
      train: await cleaningFor(reader, training, { runs: at(settings.runs, train) }, monitor),
      test: await cleaningFor(reader, testing, { runs: at(settings.runs, test), ...changes }, monitor),
    };
    const prepared = { reader, cleanings, makeFolds: this.method.nestedFolds(at(groups, train)) };
    this.#prepared.set(fold, prepared);
    return prepared;
  }

  async #load(reader: Reader, monitor: Monitor): Promise<FoldShared> {
    if (this.#loaded?.reader !== reader) {
      const raw = plainMatrix(await readRows(reader, this.samples, true, monitor));
      const training = this.method.training(reader, raw.rows, raw.columns);
      this.#loaded = { reader, shared: { raw, training, standardizeOn: this.method.standardizeOn } };
    }
    return this.#loaded.shared;
  }

  /** Folds are the tasks. If they are too few, or call the user's code, they run here and their own fits are the tasks. */
  async #runUnits(
    shared: FoldShared,
    units: Unit[],
    scorer: AnyScorer | null,
    scores: Map<Trial, number>,
    monitor: Monitor,
  ): Promise<FoldOutput[]> {
    const { parallel } = this.method;
    const { raw, training } = shared;
    if (units.length > 1 && scorer === null && isPlainData(training)) {
      const variants = units.flatMap(({ input }) => input.variants);
      const problems = sum(variants.map(({ targets, folds }) => positivesOf(targets).length * folds.length));
      const operations = problems * operationsPerProblem(training, raw.rows, training.screening.kept);
      const inputs = units.map(({ input }) => input);
      return (
        await mapTasks(nestedFoldTask, { shared, inputs, operations, stage: 'folds', ...parallel, monitor })
      ).flat();
    }
    const outputs: FoldOutput[][] = [];
    for (const { trials, input } of units) {
      const score = async (rule: Rule, X: Matrix, variant: number): Promise<void> => {
        const { targets, fold } = trials[variant];
        if (scorer)
          scores.set(
            trials[variant],
            await callScorer(scorer, modelOf(rule, targets.classes), X, labelsOf(targetsAt(targets, fold.test))),
          );
      };
      outputs.push(await runFold(shared, input, parallel, monitor.quiet(), score));
      await monitor.report('folds', outputs.length, units.length);
    }
    return outputs.flat();
  }
}

function unitsOf(ofFold: Trial[], { cleanings, makeFolds }: Prepared): Unit[] {
  const [{ fold }] = ofFold;
  const train = fold.train.toSorted();
  return groupBy(ofFold, (_, index) => Math.floor(index / MAX_VARIANTS_PER_TASK)).map((trials) => {
    const variants: FoldInput['variants'][number][] = [];
    for (const trial of trials) {
      const targets = targetsAt(trial.targets, train);
      const earlier = variants.at(-1)?.folds;
      const folds = makeFolds(targets);
      // Folds that ignore the labels then travel once with the task, and not once for each shuffle.
      variants.push({ targets, folds: earlier && isDeepStrictEqual(folds, earlier) ? earlier : folds });
    }
    return { trials, input: { fold, cleanings, variants } };
  });
}
