import { Presets, SingleBar } from 'cli-progress';

/** One bar on standard error for each stage of the work. */
export class ProgressBar {
  readonly #bar = new SingleBar({ format: '{stage} {bar} {value}/{total}', linewrap: true }, Presets.shades_classic);
  #stage: string | null = null;

  readonly show = ({ stage, done, total }: { stage: string; done: number; total: number }): void => {
    if (stage === this.#stage) {
      this.#bar.setTotal(total);
      this.#bar.update(done);
      return;
    }
    this.stop();
    this.#stage = stage;
    this.#bar.start(total, done, { stage: stage.padEnd(12) });
  };

  stop(): void {
    if (this.#stage !== null) this.#bar.stop();
    this.#stage = null;
  }
}
