import { checkOptions, resolveOptions, type Given, type OptionTable, type Resolved } from './options.js';
import type { Saveable } from './saved-values.js';

/** An object that is defined by a table of options: an estimator or a splitter. */
export abstract class Configurable<Table extends OptionTable> implements Saveable {
  readonly #table: Table;
  #given: Given<Table>;
  #options: Resolved<Table>;

  constructor(table: Table, given: Given<Table>) {
    this.#table = table;
    this.#given = checkOptions(this.name, table, given);
    this.#options = resolveOptions(this.name, table, this.#given);
    this.checkTogether?.(this.#options);
  }

  /** Every option, with the defaults filled in. */
  getParams(): Resolved<Table> {
    return resolveOptions(this.name, this.#table, this.#given);
  }

  /** Changes some options. If one of them is refused, none changes. */
  setParams(changes: Given<Table>): this {
    const given = { ...this.#given, ...checkOptions(this.name, this.#table, changes) };
    const options = resolveOptions(this.name, this.#table, given);
    this.checkTogether?.(options);
    this.#given = given;
    this.#options = options;
    return this;
  }

  /** A new object with the same options, and nothing fitted. A masker or splitter among the options is copied. */
  clone(): this {
    const options = Object.entries(this.#given).map(([name, value]: [string, unknown]) => [
      name,
      value instanceof Configurable ? value.copy() : value,
    ]);
    return new (this.constructor as new (options: unknown) => this)(Object.fromEntries(options));
  }

  toSaved(): Record<string, unknown> {
    // An executor says where the work runs, which is no part of a model.
    return { options: Object.fromEntries(Object.entries(this.#given).filter(([name]) => name !== 'executor')) };
  }

  static fromSaved(fields: Record<string, unknown>): unknown {
    return new (this as unknown as new (options: unknown) => unknown)(fields.options);
  }

  /** @internal From which the command line makes its flags. */
  get optionTable(): Table {
    return this.#table;
  }

  /** @internal A clone that keeps whatever was fitted. */
  copy(): this {
    return this.clone();
  }

  /** @internal Refuses options that contradict one another. It runs before a subclass's fields exist. */
  protected checkTogether?(options: Resolved<Table>): void;

  protected get name(): string {
    return this.constructor.name;
  }

  protected get options(): Readonly<Resolved<Table>> {
    return this.#options;
  }

  /** The options that the user set, without the defaults. */
  protected get given(): Readonly<Given<Table>> {
    return this.#given;
  }
}
