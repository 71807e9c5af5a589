import type * as CliProgress from 'cli-progress';
import { errorCode } from './errors.js';
import { requireInstalled } from './package-folder.js';

function newBar(): CliProgress.SingleBar | null {
  try {
    // Not imported, since its own calls of `require` would fail in a bundle that is an ES module.
    const { Presets, SingleBar } = requireInstalled('cli-progress') as typeof CliProgress;
    return new SingleBar({ format: '{stage} {bar} {value}/{total}', linewrap: true }, Presets.shades_classic);
  } catch (error) {
    if (errorCode(error) === 'MODULE_NOT_FOUND') return null;
    throw error;
  }
}

/** One bar on standard error for each stage of the work. A bundle that runs without the package draws none. */
export class ProgressBar {
  readonly #bar = newBar();
  #stage: string | null = null;

  readonly show = ({ stage, done, total }: { stage: string; done: number; total: number }): void => {
    if (stage === this.#stage) {
      this.#bar?.setTotal(total);
      this.#bar?.update(done);
      return;
    }
    this.stop();
    this.#stage = stage;
    this.#bar?.start(total, done, { stage: stage.padEnd(12) });
  };

  stop(): void {
    if (this.#stage !== null) this.#bar?.stop();
    this.#stage = null;
  }
}
