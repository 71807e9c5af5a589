export { readMatrix, readTable, type NamedMatrix, type TableOptions, type TableRow } from './read-table.js';
export { tableToBytes, writeTable, type WriteTableOptions } from './write-table.js';
export { arraysToBytes, arrayToBytes, readArray, readArrays, writeArray, writeArrays } from './arrays/index.js';
export type { ArrayOptions, ArraysOptions, ArrayValue, WritableArray, WriteArraysOptions } from './arrays/index.js';
