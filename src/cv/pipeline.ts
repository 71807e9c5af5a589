import { isRecord } from '../core/arrays.js';
import { Configurable } from '../core/configurable.js';
import { DataError, OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { checkLabels, type Label, type Labels } from '../core/labels.js';
import { monitored, runOptions, verboseOption, type RunOptions } from '../core/monitor.js';
import { camelCased, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { show, showList } from '../core/wording.js';
import type { Matrix } from '../linalg/matrix.js';
import type { Examination } from './examination.js';
import { examinePipeline } from './pipeline-examination.js';
import {
  call,
  checkFeatures,
  checkSteps,
  fitTransformers,
  has,
  named,
  stepsOption,
  train,
  transformThrough,
  type NamedStep,
  type PipelineStep,
} from './pipeline-steps.js';
import { groupOptions } from './splitter.js';
import type { EstimatorType } from './targets.js';

const pipelineOptions = {
  /** In order. All but the last must have `transform`. */
  steps: stepsOption,
  verbose: verboseOption,
};

const fitOptions = { ...groupOptions, ...runOptions };

export type PipelineOptions = Options<typeof pipelineOptions>;

/** The steps that transform: all of them, or all but a last one that predicts. */
function transformersOf(steps: readonly NamedStep[]): readonly NamedStep[] {
  return has(steps[steps.length - 1][1], 'transform') ? steps : steps.slice(0, -1);
}

/**
 * Transformers and a final estimator, as one estimator. In a cross-validation every step learns from the training
 * samples alone. `fit` works on clones, so the steps that were given are never changed.
 */
export class Pipeline extends Estimator<typeof pipelineOptions, { readonly steps: NamedStep[] }> {
  static readonly savedAs: string = builtIn(this, 'Pipeline');

  /** Takes the list of steps, or options with it. */
  constructor(options: PipelineOptions | typeof stepsOption.default = {}) {
    super(pipelineOptions, Array.isArray(options) ? { steps: options } : (options as PipelineOptions));
  }

  /** That of the last step. */
  get estimatorType(): EstimatorType | undefined {
    return (named(this.options.steps).at(-1)?.[1] as { estimatorType?: EstimatorType } | undefined)?.estimatorType;
  }

  override get sampleColumns(): readonly 'groups'[] {
    return ['groups'];
  }

  /** A key such as `connectome__kind` sets an option of the step with that name. */
  override setParams(changes: PipelineOptions & { [key: `${string}__${string}`]: unknown }): this {
    const entries: [string, unknown][] = isRecord(changes) ? Object.entries(changes) : [];
    const nested = entries.filter(([key]) => key.includes('__'));
    if (nested.length === 0) return super.setParams(changes);
    const own: PipelineOptions = Object.fromEntries(entries.filter(([key]) => !key.includes('__')));
    const steps = named(this.clone().setParams({ ...own }).options.steps);
    const byStep = steps.map((): Record<string, unknown> => ({}));
    for (const [key, value] of nested) {
      const [name, ...path] = key.split('__');
      const place = steps.findIndex(([other, step]) => other === name && step instanceof Configurable);
      if (place < 0) {
        throw new OptionError(
          `Pipeline has no step ${show(name)} with options to set. Its steps are ${showList(steps.map(([other]) => other))}.`,
        );
      }
      Object.assign(byStep[place], path.length > 1 ? { [path.join('__')]: value } : camelCased({ [path[0]]: value }));
    }
    const changed = steps.map(([name, step], place): NamedStep => {
      const copy = Object.keys(byStep[place]).length > 0 ? step.clone() : null;
      if (copy instanceof Configurable) copy.setParams(byStep[place]);
      return [name, copy ?? step];
    });
    return super.setParams({ ...own, steps: changed });
  }

  async fit(X: unknown, y: Labels | null = null, options: Options<typeof fitOptions> = {}): Promise<this> {
    await this.#fit('fit', X, y, options);
    return this;
  }

  /** Fits, and gives what `transform` would. */
  async fitTransform<Output = Matrix>(
    X: unknown,
    y: Labels | null = null,
    options: Options<typeof fitOptions> = {},
  ): Promise<Output> {
    return (await this.#fit('fitTransform', X, y, options)) as Output;
  }

  /** Applies every step that transforms. If the last one only predicts, this gives the features that it sees. */
  async transform<Output = Matrix>(X: unknown, options: RunOptions = {}): Promise<Output> {
    const steps = transformersOf(this.stateFor('transform').steps);
    const run = resolveOptions(`${this.name}.transform`, runOptions, options);
    return (await monitored({ ...run, verbose: this.options.verbose }, (monitor) =>
      transformThrough(steps, X, monitor),
    )) as Output;
  }

  async predict(X: unknown, options: RunOptions = {}): Promise<Label[] | Float64Array> {
    return (await this.#apply('predict', X, [], options)) as Label[] | Float64Array;
  }

  async decisionFunction(X: unknown, options: RunOptions = {}): Promise<Float64Array | Matrix> {
    return (await this.#apply('decisionFunction', X, [], options)) as Float64Array | Matrix;
  }

  async predictProba(X: unknown, options: RunOptions = {}): Promise<Matrix> {
    return (await this.#apply('predictProba', X, [], options)) as Matrix;
  }

  /** The last step's own score. */
  async score(X: unknown, y: Labels, options: RunOptions = {}): Promise<number> {
    return (await this.#apply('score', X, [y], options)) as number;
  }

  /** The fitted steps, by name. */
  get namedSteps_(): Record<string, PipelineStep> {
    return Object.fromEntries(this.stateFor('namedSteps_').steps);
  }

  /** Those of the last step, or `null` if it is no classifier. */
  get classes_(): Label[] | null {
    return (this.stateFor('classes_').steps.at(-1)?.[1] as { classes_?: Label[] }).classes_ ?? null;
  }

  /** @internal What cross-validation calls. */
  async examine(X: unknown): Promise<Examination> {
    const steps = this.#steps;
    const [name, last] = steps[steps.length - 1];
    if (has(last, 'predict')) return { ...(await examinePipeline(this, steps, X)), verbose: this.options.verbose };
    throw new OptionError(
      `The pipeline's last step, ${show(name)}, has no predict, so there is nothing to score. End it with a decoder.`,
    );
  }

  /** @internal */
  protected override checkTogether({ steps }: Resolved<typeof pipelineOptions>): void {
    checkSteps(named(steps));
  }

  get #steps(): NamedStep[] {
    if (this.options.steps.length > 0) return named(this.options.steps);
    throw new OptionError('This Pipeline has no steps. Give them as new Pipeline([transformer, decoder]).');
  }

  async #fit(method: 'fit' | 'fitTransform', X: unknown, y: Labels | null, options: unknown): Promise<unknown> {
    const { groups, ...run } = resolveOptions(`${this.name}.${method}`, fitOptions, options);
    if (y === null && this.estimatorType !== undefined) {
      throw new DataError(
        `The pipeline ends in a ${this.estimatorType}, so ${method} needs y. Give one label per sample.`,
      );
    }
    const steps = this.#steps;
    const supervision = { y: y && checkLabels(y, 'y'), groups };
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const transformers = method === 'fit' ? steps.slice(0, -1) : transformersOf(steps);
      const { fitted, features } = await fitTransformers(transformers, X, supervision, monitor);
      for (const [name, step] of steps.slice(transformers.length)) {
        fitted.push([name, step.clone()]);
        checkFeatures([name, step], features);
        await train(fitted[fitted.length - 1], 'fit', features, supervision, monitor);
      }
      this.fitted({ steps: fitted });
      return features;
    });
  }

  async #apply(method: string, X: unknown, more: unknown[], options: RunOptions): Promise<unknown> {
    const { steps } = this.stateFor(method);
    const run = resolveOptions(`${this.name}.${method}`, runOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const features = await transformThrough(steps.slice(0, -1), X, monitor);
      return call(steps[steps.length - 1], method, [features, ...more], monitor);
    });
  }
}
