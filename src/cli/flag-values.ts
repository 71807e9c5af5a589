// The options that the user set, by flags or in the file of --options, and which of them the command has used.
import * as v from 'valibot';
import { isRecord } from '../core/arrays.js';
import { FileError, OptionError } from '../core/errors.js';
import {
  camelCased,
  checkOptions,
  resolveOptions,
  type Options,
  type OptionTable,
  type Resolved,
} from '../core/options.js';
import { readText } from '../tables/text.js';
import { flagOf, valueOf } from './flags.js';

/** Text from the command line, which becomes a value once it is known which option it is for. */
class FlagText {
  constructor(readonly text: string) {}

  /** In a list that may hold names, 01 and 1.10 stay as they were typed. */
  valueFor(option: OptionTable[string]): unknown {
    const value = valueOf(this.text, option);
    const items = this.text.split(',').map((item) => item.trim());
    const isRespelt =
      Array.isArray(value) &&
      value.some(
        (item, index) => typeof item === 'number' && item === Number(items[index]) && String(item) !== items[index],
      );
    return isRespelt && !this.text.trimStart().startsWith('[') && v.is(option.schema, items) ? items : value;
  }
}

async function readOptions(path: string): Promise<Record<string, unknown>> {
  const text = await readText(path);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (cause) {
    throw new FileError(`${path} is not JSON: ${(cause as Error).message}. Correct it, or use flags.`, { cause });
  }
  if (!isRecord(parsed)) throw new FileError(`${path} must hold one object, such as { "smoothingFwhm": 6 }.`);
  return camelCased(
    Object.fromEntries(
      Object.entries(parsed).map(([name, value]) => [
        name.replace(/^--/, '').replaceAll('-', '_').replace(/^t_r$/, 'tr'),
        value,
      ]),
    ),
  );
}

export class FlagValues {
  /** The values that have been taken. */
  readonly used: Record<string, unknown> = {};

  private constructor(
    private readonly owner: string,
    private readonly given: Record<string, unknown>,
  ) {}

  /** A flag wins over the file. `known` holds every option of the command. */
  static async read(
    owner: string,
    commandLine: Record<string, unknown>,
    file: string | null,
    known: OptionTable,
  ): Promise<FlagValues> {
    const fromFile = file === null ? {} : await readOptions(file);
    checkOptions(
      `${owner}, for ${file ?? ''},`,
      known,
      Object.fromEntries(Object.keys(fromFile).map((name) => [name, undefined])),
    );
    const fromFlags = Object.entries(commandLine).map(([name, value]) => [
      name,
      typeof value === 'string' ? new FlagText(value) : value,
    ]);
    return new FlagValues(owner, { ...fromFile, ...(Object.fromEntries(fromFlags) as object) });
  }

  has(name: string): boolean {
    return Object.hasOwn(this.given, name);
  }

  /** The options of a table that the user set, checked. They then count as used. */
  take<Table extends OptionTable>(table: Table): Options<Table> {
    const chosen = Object.entries(table)
      .filter(([name]) => this.has(name))
      .map(([name, option]) => {
        const given = this.given[name];
        const value = (this.used[name] = given instanceof FlagText ? given.valueFor(option) : given);
        const flag = flagOf(name);
        return [name, checkOptions(this.owner, { [flag]: option }, { [flag]: value })[flag]];
      });
    return Object.fromEntries(chosen) as Options<Table>;
  }

  /** The same, with the defaults filled in. */
  resolve<Table extends OptionTable>(table: Table): Resolved<Table> {
    return resolveOptions(this.owner, table, this.take(table));
  }

  /** Refuses any option that was set and not used, once every table that applies has been taken. `what` is the case at hand, as in "a labels masker". */
  refuseRest(what: string): void {
    const rest = Object.keys(this.given).filter((name) => !Object.hasOwn(this.used, name));
    if (rest.length > 0)
      throw new OptionError(`${rest.map(flagOf).join(', ')} cannot be used with ${what}. Leave it out.`);
  }
}

export function required<Value>(value: Value | null, name: string, purpose: string): Value {
  if (value === null) throw new OptionError(`${flagOf(name)} is needed: ${purpose}.`);
  return value;
}
