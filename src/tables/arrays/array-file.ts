// Opens a .npy, .npz or .mat file, and finds the part of it that a user has chosen.
import { product } from '../../core/arrays.js';
import { nameOf, type FileSource } from '../../core/bytes.js';
import { FileError, OptionError } from '../../core/errors.js';
import { hasFormat } from '../../core/file-formats.js';
import { readWholeFile, refuseStandIn } from '../../core/files.js';
import { Monitor } from '../../core/monitor.js';
import { count, show, showList, showShape } from '../../core/wording.js';
import { openTableFile } from '../paths.js';
import { startsWith } from './binary.js';
import { Budget, damaged } from './limits.js';
import { matVariables } from './mat.js';
import { NPY_MAGIC, parseNpy } from './npy.js';
import { npzVariables } from './npz.js';
import { matVersion, splitArrayPath } from './signatures.js';
import { contiguous, gather, sliceAt, squeezed, withAxes } from './stored.js';
import type { Stored, Unreadable, Variable } from './stored.js';

/** The name that NumPy gives an array that was saved without one. */
export const UNNAMED = 'arr_0';
const MAX_LISTED = 40;

export interface ArrayFile {
  readonly path: string;
  readonly isMatlab: boolean;
  readonly variables: readonly Variable[];
  /** The variable that the path or the option named, with any indices and fields. */
  readonly choice: string | null;
  readonly budget: Budget;
}

/** A value in a file. `name` is a path that chooses it, for messages. */
export interface Selection {
  readonly name: string;
  readonly value: Stored;
}

export async function openArrayFile(source: FileSource, option: string | null): Promise<ArrayFile> {
  const given = await openTableFile(source, 'the file of arrays');
  const { file, variable } = typeof given === 'string' ? splitArrayPath(given) : { file: given, variable: null };
  const path = nameOf(file);
  if (variable !== null && option !== null)
    throw new OptionError(
      `${nameOf(given)} names a variable, and so does the option variable, ${show(option)}. Give one.`,
    );
  const bytes = await readWholeFile(file);
  refuseStandIn(path, bytes, 'a file of arrays');
  const budget = new Budget(path, bytes.length);
  const isMatlab =
    !startsWith(bytes, NPY_MAGIC) && (hasFormat(file, ['matlab'], /\.mat$/i) || matVersion(bytes) === 'version 5');
  let variables: Variable[];
  if (isMatlab) variables = matVariables(bytes, budget, new Monitor());
  else if (startsWith(bytes, 'PK')) variables = npzVariables(bytes, budget, new Monitor());
  else {
    const array = parseNpy(bytes, budget);
    variables = [{ name: UNNAMED, shape: () => null, load: () => Promise.resolve(array) }];
  }
  if (new Set(variables.map(({ name }) => name)).size < variables.length)
    throw damaged(path, 'two of its variables have one name');
  return { path, isMatlab, variables, choice: variable ?? option, budget };
}

function listVariables({ variables }: ArrayFile): string {
  const listed = variables.slice(0, MAX_LISTED).map(({ name, shape }) => {
    const sizes = showShape(shape() ?? []);
    return sizes === '' ? show(name) : `${show(name)} (${sizes})`;
  });
  return listed.join(', ') + (variables.length > MAX_LISTED ? ` and ${variables.length - MAX_LISTED} more` : '');
}

/** The path that chooses a part of a selection, as in `scores.npy:[0]` or `study.mat:rdms[0]`. */
export const partName = (name: string, step: string): string =>
  splitArrayPath(name).variable === null ? `${name}:${step}` : name + step;

export function readable(value: Stored, name: string): Exclude<Stored, Unreadable> {
  if (value.kind === 'unreadable') throw new FileError(`${name} ${value.reason}`);
  return value;
}

export function describe(value: Exclude<Stored, Unreadable>): string {
  if (value.kind === 'struct') return `a struct with the fields ${showList(value.fields.keys(), MAX_LISTED)}`;
  if (value.shape.length === 0)
    return `a single ${{ numbers: 'number', strings: 'string', cells: 'cell' }[value.kind]}`;
  const first = value.kind === 'cells' ? value.values.at(0) : undefined;
  const items = first?.kind === 'struct' ? `structs with the fields ${showList(first.fields.keys())}` : value.kind;
  return `an array of ${showShape(value.shape)} ${items}`;
}

/** A field of a struct, or that field of each struct in an array. */
export function fieldOf(value: Stored, field: string): Stored | undefined {
  if (value.kind === 'struct') return value.fields.get(field);
  if (value.kind !== 'cells' || product(value.shape) === 0) return undefined;
  const values = gather(value, [] as Stored[]).map((cell) => fieldOf(cell, field));
  return values.every((cell) => cell !== undefined)
    ? { kind: 'cells', ...contiguous(value.shape, 'C'), values }
    : undefined;
}

/** Indices count from 0, and a colon keeps an axis. As `readArray` drops them, MATLAB's axes of length 1 may be left out. */
function indexInto({ name, value: stored }: Selection, indices: string[], isMatlab: boolean): Stored {
  const value = readable(stored, name);
  const refusal = (): OptionError =>
    new OptionError(`${name} is ${describe(value)}, and has no [${indices.join(',')}]. Indices count from 0.`);
  if (value.kind === 'struct') {
    if (indices.every((index) => index === '0')) return value;
    throw refusal();
  }
  const isShort = isMatlab && indices.length < value.shape.length;
  let array = isShort && (value.kind === 'cells' || value.shape.length === 2) ? squeezed(value) : value;
  if (indices.length > array.shape.length) throw refusal();
  for (let axis = indices.length - 1; axis >= 0; axis--) {
    if (indices[axis] === ':') continue;
    if (!(/^\d+$/.test(indices[axis]) && Number(indices[axis]) < array.shape[axis])) throw refusal();
    array = sliceAt(array, axis, Number(indices[axis]));
  }
  return array.kind === 'cells' && array.shape.length === 0 ? array.values[array.offset] : array;
}

/** `.T` transposes, unless there is a field of that name. */
function memberOf({ name, value }: Selection, member: string): Stored {
  const field = fieldOf(value, member);
  if (field !== undefined) return field;
  const array = readable(value, name);
  if (member === 'T' && array.kind !== 'struct') return withAxes(array, [...array.shape.keys()].reverse());
  throw new OptionError(`${name} is ${describe(array)}, and has no field ${show(member)}. Choose one that it has.`);
}

/** The chosen variable, or the only one, after the indices and fields that follow its name. */
export async function select(file: ArrayFile): Promise<Selection> {
  const { path, variables, isMatlab } = file;
  const choice = file.choice ?? '';
  if (variables.length === 0) throw new FileError(`${path} holds no variables. Save it again, with an array in it.`);
  const named = variables
    .filter(({ name }) => choice.startsWith(name) && /^($|[.[])/.test(choice.slice(name.length)))
    .sort((a, b) => b.name.length - a.name.length)
    .at(0);
  const isUnnamed = /^($|[.[])/.test(choice);
  if (named === undefined && !(isUnnamed && variables.length === 1)) {
    const fault = isUnnamed ? `holds ${count(variables.length, 'variable')}` : `has no ${show(choice)}. It holds`;
    throw new (isUnnamed ? FileError : OptionError)(
      `${path} ${fault}: ${listVariables(file)}. Name one after a colon, as in ${show(`${path}:${variables[0].name}`)}.`,
    );
  }
  const variable = named ?? variables[0];
  const name = variable.name === UNNAMED && variables.length === 1 ? path : `${path}:${variable.name}`;
  let selection: Selection = { name, value: await variable.load() };
  for (let rest = choice.slice(named?.name.length ?? 0); rest !== '';) {
    const step = /^(?:\.\w+|\[[^\]]+\])/.exec(rest)?.[0];
    if (step === undefined)
      throw new OptionError(`${show(choice)} cannot be read from ${show(rest)} on. Write name.field or name[0,:,2].`);
    const value = step.startsWith('.')
      ? memberOf(selection, step.slice(1))
      : indexInto(selection, step.slice(1, -1).replaceAll(' ', '').split(','), isMatlab);
    selection = { name: partName(selection.name, step), value };
    rest = rest.slice(step.length);
  }
  return selection;
}
