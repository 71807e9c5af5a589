// The options of the fetchers. The command line reads them without loading anything that downloads.
import * as v from 'valibot';
import { runOptions, verboseOption } from '../../core/monitor.js';
import {
  choice,
  flag,
  option,
  optional,
  positiveNumber,
  wholeNumber,
  withDefault,
  type Option,
} from '../../core/options.js';

export const isWebAddress = (text: string): boolean => URL.canParse(text) && /^https?:$/.test(new URL(text).protocol);

const address = v.pipe(v.string(), v.check(isWebAddress));

export const downloadOptions = {
  /** The folder that keeps the downloads. Without it, `$VOXLEARN_DATA`, or else `~/voxlearn_data`. */
  dataDir: optional(v.pipe(v.string(), v.nonEmpty()), 'the path of a folder'),
  /** The address of a folder that holds the files under their names, to use in place of their source. Without it, `$VOXLEARN_MIRROR`. */
  mirror: optional(address, 'an address that begins with http:// or https://'),
  /** The proxy to go through. Without it, that of `$HTTPS_PROXY` or `$HTTP_PROXY`, unless `$NO_PROXY` says otherwise. */
  proxy: optional(address, 'an address such as http://proxy:3128'),
  /** Use only what `dataDir` holds. Without it, whether `$VOXLEARN_OFFLINE` is set. */
  offline: optional(v.boolean(), 'true, false'),
  /** How many times a download that fails is tried again. */
  retries: wholeNumber(0, 3),
  /** For how many seconds a server may stay silent. */
  timeout: option(v.pipe(positiveNumber, v.maxValue(86_400)), 30, 'a number of seconds, up to a day'),
  /** Draw a progress bar on a terminal. */
  verbose: withDefault(verboseOption, 1),
  ...runOptions,
};

function oneOf<const Value extends number>(values: readonly Value[], defaultValue: NoInfer<Value>): Option<Value> {
  return option(v.picklist(values), defaultValue, `one of ${values.join(', ')}`);
}

export const schaeferOptions = {
  /** The number of parcels, in both hemispheres together. */
  nRois: oneOf([100, 200, 300, 400, 500, 600, 700, 800, 900, 1000], 400),
  /** The number of Yeo's networks by which the parcels are named and ordered. */
  yeoNetworks: oneOf([7, 17], 7),
  /** The size of a volume's voxels, in millimetres. */
  resolutionMm: oneOf([1, 2], 1),
  /** A volume in FSL's MNI space, a surface image on fsaverage5, or CIFTI on the HCP's mesh. */
  space: choice(['MNI152NLin6Asym', 'fsaverage5', 'fsLR32k'], 'MNI152NLin6Asym'),
  ...downloadOptions,
};

export const yeoOptions = {
  /** The number of networks. */
  nNetworks: oneOf([7, 17], 7),
  /** A volume of 2 mm in FSL's MNI space, or a surface image on fsaverage5. */
  space: choice(['MNI152NLin6Asym', 'fsaverage5'], 'MNI152NLin6Asym'),
  /** Make each network one region across both hemispheres, numbered as in the paper. Otherwise its pieces stay apart. */
  wholeNetworks: flag(false),
  ...downloadOptions,
};
