// From what a file stores to the library's values: a typed array for one dimension, a Matrix for two, and lists for more.
import { allocate, precisionFor, product, type Dtype, type NumericArray } from '../../core/arrays.js';
import { warn } from '../../core/warnings.js';
import { showShape } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { partName, readable, type ArrayFile, type Selection } from './array-file.js';
import { gather, sliceAt, squeezed, withAxes, type Numbers, type StoredArray } from './stored.js';

/** What a variable of a .npy, .npz or .mat file becomes. */
export type ArrayValue =
  number | boolean | string | NumericArray | Matrix | ArrayValue[] | { [field: string]: ArrayValue };

export type StackAxis = 'first' | 'last';

function copyOf(array: Numbers, dtype: Dtype, name: string): NumericArray {
  return gather(array, allocate(dtype, product(array.shape), name, 'Choose a part of it.'));
}

/** float32 stays float32, and everything else becomes float64, unless it is too large to be worth the memory. */
export function matrixOf(array: Numbers, name: string): Matrix {
  const [rows, columns = 1] = array.shape;
  const dtype = array.dtype === 'bool' ? 'uint8' : array.dtype;
  const isLarge = rows * columns > 2 ** 24;
  return new Matrix(
    rows,
    columns,
    copyOf(array, isLarge || dtype === 'float32' ? precisionFor(dtype) : 'float64', name),
  );
}

/** With the axes that count the matrices in front. MATLAB counts them along the last axes, and NumPy along the first. */
export function stacked(array: Numbers, name: string, { isMatlab }: ArrayFile, stackAxis: StackAxis | null): Numbers {
  const { shape } = array;
  if (shape.length < 3) return array;
  const isLast = (stackAxis ?? (isMatlab ? 'last' : 'first')) === 'last';
  const [outer, middle, inner] = isLast ? shape.toReversed() : shape;
  if (stackAxis === null && shape.length === 3 && outer === middle && middle !== inner && middle > 2) {
    const [taken, other] = isLast ? ['last', 'first'] : ['first', 'last'];
    warn(
      'VOXLEARN_DOUBTFUL_TABLE',
      `${name} is ${showShape(shape)}. It was read as ${outer} matrices along its ${taken} axis, but may be ${inner} square ones along its ${other}. Say which with readArray's stackAxis, or reverse the axes with ${partName(name, '.T')}.`,
    );
  }
  return isLast ? withAxes(array, [...[...shape.keys()].slice(2), 0, 1]) : array;
}

/** MATLAB has no arrays of under two dimensions, so its scalars, vectors and lists are told by their axes of length 1. */
function withoutPadding<Array extends StoredArray>(array: Array): Array {
  if (array.shape.length === 2 && array.shape.includes(0)) return { ...array, shape: [0], strides: [1] };
  if (array.kind === 'numbers' && array.shape.length > 2) return array;
  const plain = squeezed(array);
  // A cell array with one cell is still a list.
  return array.kind === 'cells' && plain.shape.length === 0 ? { ...plain, shape: [1], strides: [1] } : plain;
}

export function toValue(selection: Selection, file: ArrayFile, stackAxis: StackAxis | null): ArrayValue {
  const { budget, isMatlab } = file;
  let axis = stackAxis;

  function listOrLeaf(array: StoredArray, name: string, indices: number[]): ArrayValue {
    const { kind, shape, offset } = array;
    if (shape.length === 0) {
      if (kind === 'cells') return convert(array.values[offset], partName(name, `[${indices.join(',')}]`));
      return kind === 'numbers' && array.dtype === 'bool' ? array.values[offset] !== 0 : array.values[offset];
    }
    if (kind === 'numbers' && shape.length === 2) return matrixOf(array, name);
    if (kind === 'numbers' && shape.length === 1) {
      if (array.dtype !== 'bool') return copyOf(array, array.dtype, name);
      budget.spend('booleans in lists', shape[0]);
      return Array.from(copyOf(array, 'uint8', name), Boolean);
    }
    // Strings and cells were counted when they were parsed, but an array without any may still have many empty lists.
    if (kind === 'numbers' || shape.includes(0)) budget.spend('cells, fields, strings and matrices', shape[0]);
    return Array.from({ length: shape[0] }, (_, index) =>
      listOrLeaf(sliceAt(array, 0, index), name, [...indices, index]),
    );
  }

  function convert(stored: Selection['value'], name: string): ArrayValue {
    const value = readable(stored, name);
    if (value.kind === 'struct') {
      return Object.fromEntries(
        Array.from(value.fields, ([field, item]) => [field, convert(item, partName(name, `.${field}`))]),
      );
    }
    const array = isMatlab ? withoutPadding(value) : value;
    if (array.kind !== 'numbers' || array.shape.length < 3) return listOrLeaf(array, name, []);
    const stack = stacked(array, name, file, axis);
    // Only the first stack is questioned, so that a struct array gives one warning.
    axis ??= isMatlab ? 'last' : 'first';
    return listOrLeaf(stack, name, []);
  }

  return convert(selection.value, selection.name);
}
