// The base of the alignment methods, which work on matrices alone. piecewise.ts applies any of them parcel by parcel.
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
import { underMonitor, withRunContext, type RunContext } from '../run-context.js';
import type { SolverSpec } from '../solvers/spec.js';

export const methodOptions = {
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

/** What a method may need to know of the whole data, beyond one parcel's matrices. */
export interface DataContext {
  readonly samples: number;
  /** Which of the samples the method is fitted to, if not all. */
  readonly train?: Int32Array;
  readonly voxels: number;
  /** Of the images that the data were read from. */
  readonly mask: LoadedImage | null;
  readonly monitor: Monitor;
}

interface State<Fitted> {
  readonly transformation: Fitted;
  readonly sourceColumns: number;
  readonly targetColumns: number;
}

/** A method on its own has no options for threads, and runs by their defaults. */
const PARALLEL = resolveOptions('An alignment method', parallelOptions, {});

/** A transformation from one subject's voxels to another's, fitted to two matrices of the same samples × voxels. */
export abstract class AlignmentMethod<
  Table extends typeof methodOptions = typeof methodOptions,
  Fitted extends Transformation = Transformation,
> extends Estimator<Table, State<Fitted>> {
  /** `fit` takes the target where other estimators take `y`. */
  get usesTargets(): boolean {
    return true;
  }

  /** @internal */
  static override fromSaved(fields: Record<string, unknown>, version: number): unknown {
    return super.fromSaved(migrateAlignment(fields, version), version);
  }

  /**
   * Fits the transformation that brings the source nearest to the target.
   * @param source - samples × voxels
   * @param target - the same samples × voxels of another subject, or of a template
   */
  async fit(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<this> {
    return this.runFit(resolveOptions(`${this.name}.fit`, runOptions, options), (monitor) =>
      underMonitor(PARALLEL, monitor, (context) => this.#learn(source, target, context)),
    );
  }

  /** Any samples × voxels of the source, in the target's space. */
  async transform(data: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    const state = this.stateFor('transform');
    const run = resolveOptions(`${this.name}.transform`, runOptions, options);
    return withRunContext({ ...PARALLEL, verbose: this.options.verbose }, run, (context) =>
      this.#transform(state, data, context),
    );
  }

  /** `fit`, and then `transform` of the source. */
  async fitTransform(source: MatrixLike, target: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    let aligned!: Matrix;
    await this.runFit(resolveOptions(`${this.name}.fitTransform`, runOptions, options), (monitor) =>
      underMonitor(PARALLEL, monitor, async (context) => {
        const state = await this.#learn(source, target, context);
        aligned = await this.#transform(state, source, context);
        return state;
      }),
    );
    return aligned;
  }

  /** A page with the weights and a methods paragraph; given `heldOut` samples, also with what the alignment gains. */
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

  /** @internal The solver of this method, and its settings for these data. */
  abstract solverSpec(data: DataContext): SolverSpec | Promise<SolverSpec>;

  /** @internal A clone that holds the fit of one parcel. */
  withState(state: State<Transformation>): this {
    return this.clone().fitted(state as State<Fitted>);
  }

  async #learn(X: MatrixLike, Y: MatrixLike, context: RunContext): Promise<State<Fitted>> {
    const [source, target] = workingCopies([checkedMatrix(X, 'source'), checkedMatrix(Y, 'target')]);
    checkSameSamples(source, target);
    const { monitor } = context;
    const spec = await this.solverSpec({ samples: source.rows, voxels: source.columns, mask: null, monitor });
    if (spec.name !== 'srm') checkVoxels(target, source.columns, 'source');
    const layout = wholeLayout(source.columns, target.columns);
    warnOfEmptyParcels(layout, [source, target]);
    const [[transformation]] = await alignTo({ spec, layout, ...context }, [source], target);
    return { transformation: transformation as Fitted, sourceColumns: source.columns, targetColumns: target.columns };
  }

  #transform(state: State<Fitted>, X: MatrixLike, context: RunContext): Promise<Matrix> {
    const { transformation, sourceColumns, targetColumns } = state;
    const data = checkedMatrix(X, 'data');
    checkVoxels(data, sourceColumns, `the source that ${this.name} was fitted to`);
    return transformParcels(wholeLayout(sourceColumns, targetColumns), [transformation], data, context);
  }
}
