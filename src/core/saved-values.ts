// Turns a model into JSON and a list of typed arrays, and back. docs/saving.md gives the format.
import { dtypeOf, isNumericArray, isRecord, type Dtype, type NumericArray } from './arrays.js';
import { isOpaqueBytes, type Bytes } from './bytes.js';
import { OptionError } from './errors.js';
import { classRegistry, isRegisteredName, REGISTERED_PREFIX, type Registration } from './registry.js';
import { fileFromSaved, readForSaving, SAVED_FILE, savedFile } from './saved-files.js';

export interface Saveable {
  toSaved(): Record<string, unknown>;
}

/** Version 2 added the options of the fit, and registered classes, and renamed the fields of some states. */
export const FORMAT_VERSION = 2;

type Fields = [name: string, value: SavedValue][];

export type SavedValue =
  | null
  | boolean
  | number
  | string
  | SavedValue[]
  | { number: string }
  | { array: number }
  | { record: Fields }
  | { class: string; fields: Fields };

export interface SavedModel {
  readonly root: SavedValue;
  readonly arrays: NumericArray[];
}

export interface ArrayLayout {
  readonly dtype: Dtype;
  readonly length: number;
}

export function layoutOf(array: NumericArray): ArrayLayout {
  return { dtype: dtypeOf(array), length: array.length };
}

function notData(value: unknown, path: string[]): OptionError {
  const what =
    typeof value === 'object' && value !== null ? `an instance of ${value.constructor.name}` : `a ${typeof value}`;
  const where = path.filter((name) => name !== 'options').join('.');
  const subject = where === '' ? 'it is' : `its option ${where} is`;
  const wayOut =
    where === ''
      ? 'Call register on its class first.'
      : "Use one of the library's own choices there, register the class, or replace it with setParams before saving.";
  return new OptionError(
    `This model cannot be saved: ${subject} ${what}, and a saved model holds data only, never code. ${wayOut}`,
  );
}

/** Hears of a file in a model whose bytes have not been read, and of the option that holds it. */
type OnUnread = (source: Bytes, option: string) => unknown;

function refuseUnread(_: Bytes, option: string): never {
  throw new OptionError(`${option} is a Blob, a Response or a stream, which cannot be read here. Give its bytes.`);
}

export function encodeModel(
  model: unknown,
  onClass?: (registration: Registration<object>) => unknown,
  onUnread: OnUnread = refuseUnread,
): SavedModel {
  const indices = new Map<NumericArray, number>();

  function encodeFields(fields: Record<string, unknown>, path: string[]): Fields {
    return Object.entries(fields)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [name, encode(value, [...path, name])]);
  }

  function encode(value: unknown, path: string[]): SavedValue {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (Object.is(value, -0)) return { number: '-0' };
    if (typeof value === 'number') return Number.isFinite(value) ? value : { number: String(value) };
    if (Array.isArray(value)) return value.map((item) => encode(item, path));
    if (isNumericArray(value)) {
      if (!indices.has(value)) indices.set(value, indices.size);
      return { array: indices.get(value) as number };
    }
    if (isOpaqueBytes(value)) {
      const file = savedFile(value);
      if (file === null) onUnread(value, path.filter((name) => name !== 'options').join('.'));
      return { class: SAVED_FILE, fields: encodeFields(file ?? {}, path) };
    }
    if (isRecord(value)) return { record: encodeFields(value, path) };
    // A user's subclass of one of ours has code of its own, so only the class itself counts, not its parents.
    const registration = typeof value === 'object' ? classRegistry.of(value.constructor) : undefined;
    if (registration === undefined) throw notData(value, path);
    onClass?.(registration);
    return { class: registration.name, fields: encodeFields((value as Saveable).toSaved(), path) };
  }

  return { root: encode(model, []), arrays: [...indices.keys()] };
}

/** `encodeModel`, after reading the Blobs, Responses and streams in the model. */
export async function encodeWithFiles(model: unknown): Promise<SavedModel> {
  const unread = new Map<Bytes, string>();
  const encoded = encodeModel(model, undefined, (source, option) => unread.set(source, option));
  for (const [source, option] of unread) await readForSaving(source, option);
  return unread.size === 0 ? encoded : encodeModel(model);
}

/** Reads the files in some estimators, so that `encodeModel` takes them. Those that hold code are passed over. */
export async function readFilesIn(estimators: readonly object[]): Promise<void> {
  const unread = new Map<Bytes, string>();
  for (const estimator of estimators) registrationsIn(estimator, (source, option) => unread.set(source, option));
  for (const [source, option] of unread) await readForSaving(source, option);
}

/** The registrations of the classes in a value that are not the library's own; `null` if it holds code that has none. */
export function registrationsIn(value: unknown, onUnread: OnUnread = () => undefined): Registration<object>[] | null {
  const found: Registration<object>[] = [];
  try {
    encodeModel(value, (registration) => found.push(registration), onUnread);
    return found.filter(({ name }) => isRegisteredName(name));
  } catch (error) {
    if (error instanceof OptionError) return null;
    throw error;
  }
}

/** Whether a value holds anything that `encodeModel` refuses. */
export function holdsCode(value: unknown): boolean {
  return registrationsIn(value) === null;
}

function unknownClass(name: string): Error {
  if (!isRegisteredName(name)) return new Error(`it holds a ${name}, which this version does not have`);
  return new OptionError(
    `it holds a ${name.slice(REGISTERED_PREFIX.length)}, a class that is not registered here. First import the module that registers it`,
  );
}

export function decodeModel({ root, arrays }: SavedModel, version = FORMAT_VERSION): unknown {
  const decodeFields = (fields: Fields): Record<string, unknown> =>
    Object.fromEntries(fields.map(([name, value]) => [name, decode(value)]));

  function decode(value: SavedValue): unknown {
    if (value === null || typeof value !== 'object') return value;
    if (Array.isArray(value)) return value.map(decode);
    if ('number' in value) return Number(value.number);
    if ('array' in value) {
      if (!(Number.isInteger(value.array) && value.array in arrays)) throw new Error('it names an array that it lacks');
      return arrays[value.array];
    }
    if ('record' in value) return decodeFields(value.record);
    if (value.class === SAVED_FILE) return fileFromSaved(decodeFields(value.fields));
    const type = classRegistry.named(value.class);
    if (type === undefined) throw unknownClass(value.class);
    return type.fromSaved(decodeFields(value.fields), version);
  }

  return decode(root);
}
