export * from './cv/index.js';
export * from './datasets/index.js';
export * from './decoding/index.js';
export * from './image/index.js';
export * from './image/surface/index.js';
export * from './linalg/index.js';
export * from './maskers/index.js';
export * from './maskers/masks/index.js';
export * from './signal/index.js';
export * from './tables/index.js';

export { DataError, FileError, NotFittedError, OptionError, VoxlearnError } from './core/errors.js';
export type { Label, Labels } from './core/labels.js';
export type { Progress, RunOptions } from './core/monitor.js';
export type { WarningCode } from './core/warnings.js';
export type { Batch, Executor, Task } from './parallel/executor.js';
export { inlineExecutor } from './parallel/inline-executor.js';
export { threadExecutor } from './parallel/thread-executor.js';
export { load } from './registry.js';
