import { isDeepEqual } from '../platform/values.js';
import { isRecord, replaceObjects } from './arrays.js';
import { isOpaqueBytes } from './bytes.js';
import { brief, showAs } from './display.js';
import { OptionError } from './errors.js';
import {
  camelCase,
  checkOptions,
  fillDefaults,
  resolveOptions,
  type NestedChanges,
  type Options,
  type OptionTable,
  type Resolved,
} from './options.js';
import type { Saveable } from './saved-values.js';
import { show } from './wording.js';

/**
 * The options that were chosen. A complete set, as `getParams` gives, does not say which those are, so there the ones
 * at their default do not count. That keeps `new C(c.getParams())` from warning of options that nobody set.
 */
function chosenOptions<Table extends OptionTable>(
  owner: string,
  table: Table,
  given: unknown,
): Partial<Resolved<Table>> {
  const checked = checkOptions(owner, table, given);
  if (Object.keys(checked).length < Object.keys(table).length) return checked;
  const changed = Object.entries(checked).filter(([name, value]) => !isDeepEqual(value, table[name].default));
  return Object.fromEntries(changed) as Partial<Resolved<Table>>;
}

/** Deep equality that sees the options of estimators, which are private, and tells fitted ones apart by their state. */
export function isSameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a instanceof Configurable && b instanceof Configurable) {
    return (
      a.constructor === b.constructor &&
      a.toSaved().state === b.toSaved().state &&
      isSameValue(a.getParams(), b.getParams())
    );
  }
  if (!((Array.isArray(a) && Array.isArray(b)) || (isRecord(a) && isRecord(b)))) {
    // A user's own estimator or splitter may hide what sets it apart, and so does a Blob or a stream.
    const isOpaque = typeof a === 'object' && a !== null && ('fit' in a || 'split' in a || isOpaqueBytes(a));
    return !isOpaque && isDeepEqual(a, b);
  }
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length && entries.every(([key, item]) => isSameValue(item, Reflect.get(b, key)))
  );
}

/** Options with a copy of each estimator or splitter in them, which keeps what was fitted. Without any, the same object. */
export function copyNested<Value>(options: Value): Value {
  return replaceObjects(options, (item) => (item instanceof Configurable ? item.copy() : undefined)) as Value;
}

/** An object that is defined by a table of options: an estimator or a splitter. */
export abstract class Configurable<Table extends OptionTable> implements Saveable {
  readonly #table: Table;
  #given: Partial<Resolved<Table>>;
  #options: Resolved<Table>;

  constructor(table: Table, given: Options<Table>) {
    this.#table = table;
    this.#given = chosenOptions(this.name, table, given);
    this.#options = fillDefaults(table, this.#given);
    this.checkTogether?.(this.#options);
  }

  /** Every option, with the defaults filled in. `new C(c.getParams())` behaves as `c` does. */
  getParams(): Resolved<Table> {
    return resolveOptions(this.name, this.#table, this.#given);
  }

  /**
   * Changes some options. If one of them is refused, none changes. A key such as `estimator__C` reaches into an option
   * that is itself an estimator, which is copied first.
   */
  setParams(changes: Options<Table> | (Options<Table> & NestedChanges)): this {
    const checked = checkOptions(this.name, this.#table, this.#withNestedChanges(changes));
    const isComplete = Object.keys(checked).length === Object.keys(this.#table).length;
    const given = isComplete ? chosenOptions(this.name, this.#table, checked) : { ...this.#given, ...checked };
    const options = fillDefaults(this.#table, given);
    this.checkTogether?.(options);
    this.#given = given;
    this.#options = options;
    return this;
  }

  /** A new object with the same options, and nothing fitted. An estimator, masker or splitter among the options is copied. */
  clone(): this {
    return new (this.constructor as new (options: unknown) => this)(copyNested(this.#given));
  }

  /** The plain data that `save` writes. */
  toSaved(): Record<string, unknown> {
    // An executor says where the work runs, which is no part of a model.
    return { options: Object.fromEntries(Object.entries(this.#given).filter(([name]) => name !== 'executor')) };
  }

  /** Builds the object that `toSaved` described. Override it to migrate the fields of an older file. */
  static fromSaved(...[fields]: [fields: Record<string, unknown>, version: number]): unknown {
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

  /** Refuses options that contradict one another. It runs before a subclass's fields exist. */
  protected checkTogether?(options: Resolved<Table>): void;

  protected get name(): string {
    return this.constructor.name;
  }

  /** Every option, with the defaults filled in. */
  protected get options(): Readonly<Resolved<Table>> {
    return this.#options;
  }

  /** The options that the user set. They may decide a warning, but never a result. */
  protected get given(): Readonly<Partial<Resolved<Table>>> {
    return this.#given;
  }

  /** @internal `changes` for the part that `name` stands for, as changes to this object's own options. */
  protected changesToPart(options: Readonly<Record<string, unknown>>, name: string, changes: object): object {
    const option = camelCase(name);
    const part = options[option];
    if (part instanceof Configurable) return { [option]: part.clone().setParams(changes) };
    const reason =
      option in options ? `its ${option} is ${show(part)}, not an estimator` : `it has no option ${show(name)}`;
    throw new OptionError(
      `${this.name} cannot set ${name}__${Object.keys(changes)[0]}: ${reason}. Set ${name} to an estimator, or name another option.`,
    );
  }

  #withNestedChanges(changes: unknown): unknown {
    if (!isRecord(changes)) return changes;
    const flat: Record<string, unknown> = {};
    const byPart = new Map<string, Record<string, unknown>>();
    for (const [key, value] of Object.entries(changes)) {
      const [name, ...path] = key.split('__');
      if (path.length === 0 || name === '')
        Object.defineProperty(flat, key, { value, enumerable: true, writable: true });
      else byPart.set(name, { ...byPart.get(name), [path.length > 1 ? path.join('__') : camelCase(path[0])]: value });
    }
    for (const [name, nested] of byPart)
      Object.assign(flat, this.changesToPart({ ...this.#options, ...flat }, name, nested));
    return flat;
  }

  static {
    // Only the options that were set are shown, as in scikit-learn.
    showAs(this.prototype as Configurable<OptionTable>, {
      title: (value) =>
        `${value.name}(${Object.keys(value.#given).length > 0 ? brief(value.#given) : ''})${Reflect.get(value, 'isFitted') === true ? ', fitted' : ''}`,
    });
  }
}
