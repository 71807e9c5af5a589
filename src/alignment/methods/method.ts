import { Estimator } from '../../core/estimator.js';
import { runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import type { Report, ReportOptions } from '../../core/report.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { checkedMatrix, checkSameSamples, checkVoxels, warnOfEmptyParcels, workingCopies } from '../inputs.js';
import { wholeLayout } from '../layout.js';
import type { Mapping } from '../mapping.js';
import { alignTo, carry } from '../piecewise.js';
import { whileRunning, type Running } from '../running.js';
import type { Recipe } from '../solvers/recipe.js';

export const methodOptions = {
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

/** What a method may need to know of the whole data. */
export interface Setting {
  readonly samples: number;
  /** Which of the samples the method is fitted to, if not all. */
  readonly chosen?: Int32Array;
  readonly voxels: number;
  /** Of the images that the data were read from. */
  readonly mask: LoadedImage | null;
  readonly monitor: Monitor;
}

interface State<Learnt> {
  readonly mapping: Learnt;
  readonly sourceColumns: number;
  readonly targetColumns: number;
}

/** A way to carry one subject's voxels to another's, learnt from matrices of the same samples × voxels. */
export abstract class AlignmentMethod<
  Table extends typeof methodOptions = typeof methodOptions,
  Learnt extends Mapping = Mapping,
> extends Estimator<Table, State<Learnt>> {
  async fit(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<this> {
    return this.#running('fit', options, async (running) => this.fitted(await this.#learn(source, target, running)));
  }

  /** Samples of the source, in the target's space. */
  async transform(data: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    const state = this.stateFor('transform');
    return this.#running('transform', options, (running) => this.#carry(state, data, running));
  }

  async fitTransform(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.#running('fitTransform', options, async (running) => {
      const state = await this.#learn(source, target, running);
      const aligned = await this.#carry(state, source, running);
      this.fitted(state);
      return aligned;
    });
  }

  /** A page with the mappings and a methods paragraph; given `heldOut` samples, also with what the alignment gains. */
  generateReport(options: ReportOptions<'alignment'> = {}): Promise<Report> {
    return this.report(
      'alignment',
      ({ mapping, sourceColumns, targetColumns }) => ({
        method: this,
        layout: wholeLayout(sourceColumns, targetColumns),
        mappings: [[mapping]],
        target: 'pair',
      }),
      options,
    );
  }

  /** The number of the source's voxels. */
  get nFeaturesIn_(): number {
    return this.stateFor('nFeaturesIn_').sourceColumns;
  }

  /** @internal */
  abstract recipe(setting: Setting): Recipe | Promise<Recipe>;

  /** @internal A clone that holds what was learnt on one parcel. */
  holding(state: State<Mapping>): this {
    return this.clone().fitted(state as State<Learnt>);
  }

  async #learn(X: MatrixLike, Y: MatrixLike, running: Running): Promise<State<Learnt>> {
    const [source, target] = workingCopies([checkedMatrix(X, 'source'), checkedMatrix(Y, 'target')]);
    checkSameSamples(source, target);
    const recipe = await this.recipe({
      samples: source.rows,
      voxels: source.columns,
      mask: null,
      monitor: running.monitor,
    });
    if (recipe.name !== 'srm') checkVoxels(target, source.columns, 'source');
    const layout = wholeLayout(source.columns, target.columns);
    warnOfEmptyParcels(layout, [source, target]);
    const [[mapping]] = await alignTo({ recipe, layout, ...running }, [source], target);
    return { mapping: mapping as Learnt, sourceColumns: source.columns, targetColumns: target.columns };
  }

  #carry({ mapping, sourceColumns, targetColumns }: State<Learnt>, X: MatrixLike, running: Running): Promise<Matrix> {
    const data = checkedMatrix(X, 'data');
    checkVoxels(data, sourceColumns, `the source that ${this.name} was fitted to`);
    return carry(wholeLayout(sourceColumns, targetColumns), [mapping], data, running);
  }

  #running<Result>(method: string, options: RunOptions, work: (running: Running) => Promise<Result>): Promise<Result> {
    const settings = { ...resolveOptions(this.name, parallelOptions, {}), verbose: this.options.verbose };
    return whileRunning(settings, resolveOptions(`${this.name}.${method}`, runOptions, options), work);
  }
}
