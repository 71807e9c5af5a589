// The classes that a saved model may name, and that may travel to a thread: the library's own, and those that another
// package has registered. A name that is not here is never built.
import { locateModule } from '../platform/threads.js';
import { OptionError } from './errors.js';
import { giveJsonLists } from './json.js';
import { warn } from './warnings.js';
import { show } from './wording.js';

export interface SaveableClass {
  readonly name: string;
  /** `version` is the format of the file, by which a class knows to migrate its fields. */
  fromSaved(fields: Record<string, unknown>, version: number): unknown;
}

export interface Registration<Value> {
  readonly value: Value;
  /** The name in saved files and in messages between threads. */
  readonly name: string;
  /** The URL that a thread imports to have the same registration; `null` if there is none. */
  readonly module: string | null;
}

/** Keeps registered names apart from those of the library, present and future. */
export const REGISTERED_PREFIX = 'registered:';

export class Registry<Value extends object> {
  readonly #byName = new Map<string, Registration<Value>>();
  readonly #byValue = new WeakMap<object, Registration<Value>>();

  add(registration: Registration<Value>): void {
    const { name, value, module } = registration;
    const earlier = this.#byName.get(name);
    // The same module may register again, as a notebook does when a cell is run twice.
    if (earlier !== undefined && earlier.value !== value && earlier.module !== module) {
      throw new OptionError(
        `The name ${show(name.slice(REGISTERED_PREFIX.length))} is already registered by ${earlier.module ?? 'this program'}. Register this one under another name.`,
      );
    }
    this.#byName.set(name, registration);
    this.#byValue.set(value, registration);
  }

  named(name: string): Value | undefined {
    return this.#byName.get(name)?.value;
  }

  of(value: object): Registration<Value> | undefined {
    return this.#byValue.get(value);
  }

  /** What a thread must import to know all that is registered here. */
  modules(): string[] {
    return [...this.#byName.values()].flatMap(({ module }) => module ?? []);
  }
}

export const classRegistry = new Registry<SaveableClass>();

export const isRegisteredName = (name: string): boolean => name.startsWith(REGISTERED_PREFIX);

/**
 * Gives one of the library's classes its name in saved files, which outlives a renaming by us or by a minifier. Its
 * results then also survive `JSON.stringify`.
 */
export function builtIn(value: SaveableClass, name: string): string {
  // Messages, reports and the steps of a pipeline go by the class's name.
  Object.defineProperty(value, 'name', { value: name });
  classRegistry.add({ value, name, module: null });
  giveJsonLists((Reflect.get(value, 'prototype') as object | undefined) ?? null);
  return name;
}

/** Makes known every class that the modules export under a saved name. */
export function registerBuiltIns(modules: readonly object[]): void {
  for (const value of modules.flatMap((module): unknown[] => Object.values(module))) {
    if (typeof value === 'function' && Object.hasOwn(value, 'savedAs')) {
      builtIn(value as unknown as SaveableClass, Reflect.get(value, 'savedAs') as string);
    }
  }
}

/** Whether a class is one of the library's own. A user's subclass of one is not. */
export function isBuiltIn(type: object): boolean {
  const registration = classRegistry.of(type);
  return registration !== undefined && !isRegisteredName(registration.name);
}

/** The `module` of a registration as a URL, or `null` if a thread must not import it. */
export function importableModule(module: string | null): string | null {
  if (module === null) return null;
  const location = locateModule(module);
  if (location.kind === 'apart') return null;
  const { kind, url } = location;
  if (kind === 'file') return url;
  if (kind === 'missing') {
    throw new OptionError(`module is ${show(url)}, which is not the URL of a file. Give import.meta.url.`);
  }
  warn(
    'VOXLEARN_IGNORED_OPTION',
    `module is the program's main file, ${url}, which each thread would run again, so what it registers stays on the calling thread. To use threads, move that to a module of its own.`,
  );
  return null;
}
