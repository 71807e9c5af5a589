// The tables in which `load` and the workers look names up. A name that is not here is never run or built.
import type { Estimator } from './core/estimator.js';
import { readModelFile } from './core/model-file.js';
import type { OptionTable } from './core/options.js';
import type { SaveableClass } from './core/saved-values.js';
import {
  GroupKFold,
  KFold,
  LeaveOneGroupOut,
  ShuffleSplit,
  StratifiedKFold,
  StratifiedShuffleSplit,
} from './cv/index.js';
import { fitFoldsTask } from './decoding/fit-folds.js';
import { Decoder } from './decoding/index.js';
import { NiftiImage } from './image/index.js';
import { Matrix } from './linalg/index.js';
import { NiftiMasker } from './maskers/index.js';
import type { Task } from './parallel/executor.js';

const SAVEABLE_CLASSES: readonly SaveableClass[] = [
  Decoder,
  NiftiMasker,
  GroupKFold,
  KFold,
  LeaveOneGroupOut,
  ShuffleSplit,
  StratifiedKFold,
  StratifiedShuffleSplit,
  Matrix,
  NiftiImage,
];

export const TASKS: readonly Task<never, never, unknown>[] = [fitFoldsTask];

/** Opens a file that an estimator's `save` wrote. Name the class to get its type: `load<Decoder>(path)`. */
export async function load<Loaded = Estimator<OptionTable, object>>(path: string): Promise<Loaded> {
  return (await readModelFile(path, SAVEABLE_CLASSES)) as Loaded;
}
