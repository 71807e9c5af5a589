import { Estimator } from '../core/estimator.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions } from '../core/options.js';
import { openSeries, type Images, type Series } from '../image/series.js';
import type { Matrix } from '../linalg/matrix.js';
import { cleanInPlace } from '../signal/clean-in-place.js';
import { planCleaning } from '../signal/plan.js';
import type { maskerOptions } from './options.js';

/** Images in, a matrix out: a subclass extracts the signals, and they are cleaned here. */
export abstract class Masker<Table extends typeof maskerOptions, State extends object> extends Estimator<Table, State> {
  /** Prepares the regions. `imgs` are needed only if the mask is to be computed from them. */
  async fit(imgs: Images | null = null, options: RunOptions = {}): Promise<this> {
    return this.#call('fit', options, async (monitor) =>
      this.fitSeries(imgs === null ? null : await openSeries(imgs), monitor),
    );
  }

  /** The cleaned signals: one row per volume, one column per feature. A file is streamed. */
  async transform(imgs: Images, options: RunOptions = {}): Promise<Matrix> {
    this.stateFor('transform');
    return this.#call('transform', options, async (monitor) => this.#transform(await openSeries(imgs), monitor));
  }

  async fitTransform(imgs: Images, options: RunOptions = {}): Promise<Matrix> {
    return this.#call('fitTransform', options, async (monitor) => {
      const series = await openSeries(imgs);
      const state = await this.learn(series, monitor);
      const signals = await this.clone().fitted(state).#transform(series, monitor);
      this.fitted(state);
      return signals;
    });
  }

  /** @internal `fit` as a step of another estimator's work. */
  async fitSeries(series: Series | null, monitor: Monitor): Promise<this> {
    return this.fitted(await this.learn(series, monitor));
  }

  /** @internal The signals before cleaning. Threads can read a `shared` matrix without a copy. */
  abstract extract(series: Series, monitor: Monitor, shared?: boolean): Promise<Matrix>;

  /** @internal */
  protected abstract learn(series: Series | null, monitor: Monitor): Promise<State>;

  async #transform(series: Series, monitor: Monitor): Promise<Matrix> {
    const plan = planCleaning(this.options, series);
    const signals = await this.extract(series, monitor);
    await cleanInPlace(signals, plan, monitor);
    return signals;
  }

  #call<Result>(method: string, options: RunOptions, work: (monitor: Monitor) => Promise<Result>): Promise<Result> {
    const run = resolveOptions(`${this.name}.${method}`, runOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, work);
  }
}
