export { readMatrix, readTable, type NamedMatrix, type TableOptions, type TableRow } from './read-table.js';
export { writeTable, type WriteTableOptions } from './write-table.js';
export { readArray, readArrays, writeArray, writeArrays } from './arrays/index.js';
export type { ArrayOptions, ArraysOptions, ArrayValue, WritableArray, WriteArraysOptions } from './arrays/index.js';
