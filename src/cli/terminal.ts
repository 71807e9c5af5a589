// Results go to standard output, and all else to standard error.
import type { Progress } from '../core/monitor.js';
import { ProgressBar } from '../platform/progress-bar.js';
import { withFlagNames } from './advice.js';
import type { Summary } from './command.js';

/** A file's labels could otherwise move the cursor or retitle the window. */
const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) =>
    character === '\n' ? character : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );

export class Terminal {
  readonly warnings: { code?: string; message: string }[] = [];
  readonly #bar = process.stderr.isTTY ? new ProgressBar() : null;
  isJson = false;
  isQuiet = false;
  /** For each option of the library that the command has a flag for, the command's name of it. */
  options: ReadonlyMap<string, string> = new Map();

  readonly progress = (progress: Progress): void => {
    if (!this.isQuiet) this.#bar?.show(progress);
  };

  readonly log = (line: string): void => {
    this.#bar?.stop();
    process.stderr.write(`${printable(line)}\n`);
  };

  /** A fit and its evaluation give the same warnings, and each is shown once. */
  readonly warn = ({ code, message: original }: Error & { code?: string }): void => {
    const message = withFlagNames(original, this.options);
    if (this.warnings.some((earlier) => earlier.message === message)) return;
    this.warnings.push({ code, message });
    this.log(`Warning: ${message}`);
  };

  succeed({ figures, lines }: Summary): void {
    this.#bar?.stop();
    const width = Math.max(...Object.keys(lines).map(({ length }) => length)) + 2;
    const text = Object.entries(lines).map(([label, value]) => printable(`${`${label}:`.padEnd(width)}${value}`));
    process.stdout.write(
      `${this.isJson ? JSON.stringify({ ...figures, warnings: this.warnings }) : text.join('\n')}\n`,
    );
  }

  fail(code: string, original: string): void {
    const message = withFlagNames(original, this.options);
    this.log(`Error: ${message}`);
    if (this.isJson) process.stdout.write(`${JSON.stringify({ error: { code, message }, warnings: this.warnings })}\n`);
  }
}
