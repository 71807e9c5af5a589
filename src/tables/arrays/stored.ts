// What the parsers make of a file: a tree whose arrays are strided views, as in NumPy. So Fortran order, an index and a
// transposition change only the strides, and the values are copied once, at the end.
import { product, type Dtype, type NumericArray } from '../../core/arrays.js';

export interface View {
  readonly shape: readonly number[];
  /** For each axis, the distance in `values` between neighbours. */
  readonly strides: readonly number[];
  readonly offset: number;
}

export interface Numbers extends View {
  readonly kind: 'numbers';
  /** The type of the array. `values` may have a narrower one, since MATLAB stores whole numbers in few bytes. */
  readonly dtype: Dtype | 'bool';
  readonly values: NumericArray;
}

export interface Strings extends View {
  readonly kind: 'strings';
  readonly values: readonly string[];
}

/** A cell array, or a struct array as cells that hold one struct each. */
export interface Cells extends View {
  readonly kind: 'cells';
  readonly values: readonly Stored[];
}

export interface Struct {
  readonly kind: 'struct';
  readonly fields: ReadonlyMap<string, Stored>;
}

/** It is refused only when it is asked for, so that the rest of its file can be read. */
export interface Unreadable {
  readonly kind: 'unreadable';
  /** Completes the sentence "The variable …", and gives a way out. */
  readonly reason: string;
}

export type StoredArray = Numbers | Strings | Cells;
export type Stored = StoredArray | Struct | Unreadable;

/** A variable of a file. It is inflated and parsed only when it is loaded. */
export interface Variable {
  readonly name: string;
  /** `null` if it cannot be told from the variable's first bytes. */
  readonly shape: () => readonly number[] | null;
  readonly load: () => Promise<Stored>;
}

export const unreadable = (reason: string): Unreadable => ({ kind: 'unreadable', reason });

export const COMPLEX = unreadable('holds complex numbers. Save their real part or their magnitude.');

/** In C order the last axis varies fastest, and in Fortran order the first. */
export function contiguous(shape: readonly number[], order: 'C' | 'F'): View {
  const strides = shape.map((_, axis) => product(order === 'C' ? shape.slice(axis + 1) : shape.slice(0, axis)));
  return { shape, strides, offset: 0 };
}

/** The same values under some of the axes, in the given order. Any other axis is held at index 0. */
export function withAxes<Array extends View>(array: Array, axes: readonly number[]): Array {
  return { ...array, shape: axes.map((axis) => array.shape[axis]), strides: axes.map((axis) => array.strides[axis]) };
}

/** The slice at one index of an axis, without that axis. */
export function sliceAt<Array extends View>(array: Array, axis: number, index: number): Array {
  const others = [...array.shape.keys()].filter((other) => other !== axis);
  return { ...withAxes(array, others), offset: array.offset + index * array.strides[axis] };
}

/** Without the axes of length 1. */
export function squeezed<Array extends View>(array: Array): Array {
  return withAxes(
    array,
    [...array.shape.keys()].filter((axis) => array.shape[axis] !== 1),
  );
}

/** Copies the values of a view into `target`, in C order. */
export function gather<Item, Target extends Record<number, Item>>(
  { shape, strides, offset, values }: View & { readonly values: ArrayLike<Item> },
  target: Target,
): Target {
  const output: Record<number, Item> = target;
  let filled = 0;
  function copy(axis: number, start: number): void {
    const length = shape.at(axis) ?? 1;
    const stride = strides.at(axis) ?? 0;
    if (axis < shape.length - 1) for (let index = 0; index < length; index++) copy(axis + 1, start + index * stride);
    else for (let index = 0; index < length; index++) output[filled++] = values[start + index * stride];
  }
  if (!shape.includes(0)) copy(0, offset);
  return target;
}
