import { Estimator } from '../../core/estimator.js';
import { runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import type { Report, ReportOptions } from '../../core/report.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { checkedMatrix, checkSameSamples, checkVoxels, warnOfEmptyParcels, workingCopies } from '../inputs.js';
import { wholeLayout } from '../layout.js';
import { migrateAlignment, type Transformation } from '../transformation.js';
import { alignTo, transformParcels } from '../piecewise.js';
import { withRunContext, type RunContext } from '../run-context.js';
import type { SolverSpec } from '../solvers/spec.js';

export const methodOptions = {
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

/** What a method may need to know of the whole data. */
export interface DataContext {
  readonly samples: number;
  /** Which of the samples the method is fitted to, if not all. */
  readonly chosen?: Int32Array;
  readonly voxels: number;
  /** Of the images that the data were read from. */
  readonly mask: LoadedImage | null;
  readonly monitor: Monitor;
}

interface State<Learnt> {
  readonly transformation: Learnt;
  readonly sourceColumns: number;
  readonly targetColumns: number;
}

/** A way to carry one subject's voxels to another's, learnt from matrices of the same samples × voxels. */
export abstract class AlignmentMethod<
  Table extends typeof methodOptions = typeof methodOptions,
  Learnt extends Transformation = Transformation,
> extends Estimator<Table, State<Learnt>> {
  /** @internal */
  static override fromSaved(fields: Record<string, unknown>, version: number): unknown {
    return super.fromSaved(migrateAlignment(fields, version), version);
  }

  async fit(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<this> {
    return this.#context('fit', options, async (context) => this.fitted(await this.#learn(source, target, context)));
  }

  /** Samples of the source, in the target's space. */
  async transform(data: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    const state = this.stateFor('transform');
    return this.#context('transform', options, (context) => this.#carry(state, data, context));
  }

  async fitTransform(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.#context('fitTransform', options, async (context) => {
      const state = await this.#learn(source, target, context);
      const aligned = await this.#carry(state, source, context);
      this.fitted(state);
      return aligned;
    });
  }

  /** A page with the transformations and a methods paragraph; given `heldOut` samples, also with what the alignment gains. */
  generateReport(options: ReportOptions<'alignment'> = {}): Promise<Report> {
    return this.report(
      'alignment',
      ({ transformation, sourceColumns, targetColumns }) => ({
        method: this,
        layout: wholeLayout(sourceColumns, targetColumns),
        transformations: [[transformation]],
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
  abstract solverSpec(setting: DataContext): SolverSpec | Promise<SolverSpec>;

  /** @internal A clone that holds what was learnt on one parcel. */
  holding(state: State<Transformation>): this {
    return this.clone().fitted(state as State<Learnt>);
  }

  async #learn(X: MatrixLike, Y: MatrixLike, context: RunContext): Promise<State<Learnt>> {
    const [source, target] = workingCopies([checkedMatrix(X, 'source'), checkedMatrix(Y, 'target')]);
    checkSameSamples(source, target);
    const spec = await this.solverSpec({
      samples: source.rows,
      voxels: source.columns,
      mask: null,
      monitor: context.monitor,
    });
    if (spec.name !== 'srm') checkVoxels(target, source.columns, 'source');
    const layout = wholeLayout(source.columns, target.columns);
    warnOfEmptyParcels(layout, [source, target]);
    const [[transformation]] = await alignTo({ spec, layout, ...context }, [source], target);
    return { transformation: transformation as Learnt, sourceColumns: source.columns, targetColumns: target.columns };
  }

  #carry(
    { transformation, sourceColumns, targetColumns }: State<Learnt>,
    X: MatrixLike,
    context: RunContext,
  ): Promise<Matrix> {
    const data = checkedMatrix(X, 'data');
    checkVoxels(data, sourceColumns, `the source that ${this.name} was fitted to`);
    return transformParcels(wholeLayout(sourceColumns, targetColumns), [transformation], data, context);
  }

  #context<Result>(
    method: string,
    options: RunOptions,
    work: (context: RunContext) => Promise<Result>,
  ): Promise<Result> {
    const settings = { ...resolveOptions(this.name, parallelOptions, {}), verbose: this.options.verbose };
    return withRunContext(settings, resolveOptions(`${this.name}.${method}`, runOptions, options), work);
  }
}
