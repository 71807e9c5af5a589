// The table in which `load` and the workers look classes up. A name that is not here is never built.
import * as alignments from './alignment/index.js';
import * as connectomes from './connectome/index.js';
import type { FileSource } from './core/bytes.js';
import type { Estimator } from './core/estimator.js';
import { readModelFile } from './core/model-file.js';
import type { OptionTable } from './core/options.js';
import { builtIn, registerBuiltIns } from './core/registry.js';
import * as splitters from './cv/index.js';
import * as decoders from './decoding/index.js';
import { FirstLevelModel, SecondLevelModel } from './glm/index.js';
import { CiftiImage, NiftiImage } from './image/index.js';
import { SurfaceImage } from './image/surface/index.js';
import { Matrix } from './linalg/index.js';
import * as maskers from './maskers/index.js';
import * as encoders from './encoding/index.js';
import * as models from './models/index.js';
import { RSA } from './rsa/index.js';
import * as searchlights from './searchlight/index.js';
import { RbfModel } from './models/svm/svc.js';
import * as parcellations from './parcellation/index.js';

/** A class makes itself known when it is defined. This list is what keeps a bundler from dropping any. */
const BUILT_IN_MODULES: readonly object[] = [
  alignments,
  connectomes,
  decoders,
  encoders,
  maskers,
  models,
  parcellations,
  searchlights,
  splitters,
  { CiftiImage, FirstLevelModel, Matrix, NiftiImage, RSA, SecondLevelModel, SurfaceImage },
];

registerBuiltIns(BUILT_IN_MODULES);
builtIn(RbfModel, 'RbfModel');

/**
 * Opens a file that an estimator's `save` wrote, by its path or its bytes. Name the class to get its type: `load<Decoder>(path)`.
 * @example const decoder = await load<Decoder>('decoder.vxl');
 */
export async function load<Loaded = Estimator<OptionTable, object>>(source: FileSource): Promise<Loaded> {
  return (await readModelFile(source)) as Loaded;
}
