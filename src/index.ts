import './entries/report-loader.js';

export * from './alignment/index.js';
export * from './connectome/index.js';
export * from './cv/index.js';
export * from './datasets/index.js';
export * from './decoding/index.js';
export * from './distributed/index.js';
export * from './encoding/index.js';
export * from './glm/index.js';
export * from './image/index.js';
export * from './image/surface/index.js';
export * from './linalg/index.js';
export * from './maskers/index.js';
export * from './maskers/masks/index.js';
export * from './models/index.js';
export * from './parcellation/index.js';
export * from './plotting/index.js';
export * from './reports/index.js';
export * from './rsa/index.js';
export * from './searchlight/index.js';
export * from './signal/index.js';
export * from './study/index.js';
export * from './tables/index.js';

export type { Bytes, FileSource } from './core/bytes.js';
export { DataError, FileError, NotFittedError, OptionError, QueueError, VoxlearnError } from './core/errors.js';
export { Estimator } from './core/estimator.js';
export {
  choice,
  finiteNumber,
  flag,
  integerFrom,
  listOf,
  numberFrom,
  option,
  optional,
  positiveNumber,
  resolveOptions,
  wholeNumber,
  withDefault,
  type Option,
  type Options,
  type OptionTable,
  type Resolved,
} from './core/options.js';
export type { EstimatorLike, EstimatorType, Predictor, SampleColumns, Transformer } from './core/protocol.js';
export { Random, randomStateOption } from './core/random.js';
export type { Label, Labels, LabelsLike } from './core/labels.js';
export { runOptions, verboseOption, type Monitor, type Progress, type RunOptions } from './core/monitor.js';
export type { Selection } from './core/selection.js';
export type { WarningCode } from './core/warnings.js';
export type { Batch, Executor, Finished, Task } from './parallel/executor.js';
export { inlineExecutor } from './parallel/inline-executor.js';
export { parallelOptions } from './parallel/map-tasks.js';
export { register, runTasks, type RegisterOptions, type RunTasksOptions } from './parallel/register.js';
export { threadExecutor } from './parallel/thread-executor.js';
export { load } from './registry.js';
