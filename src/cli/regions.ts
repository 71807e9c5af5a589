// From images to the signals of regions, for the commands that start with that step.
import { OptionError } from '../core/errors.js';
import { optional, type OptionTable } from '../core/options.js';
import { confoundOptions } from '../glm/confounds/options.js';
import { loadConfounds } from '../glm/index.js';
import { openSeries } from '../image/open.js';
import type { Matrix } from '../linalg/matrix.js';
import {
  CiftiMasker,
  MultiNiftiLabelsMasker,
  MultiNiftiMapsMasker,
  MultiNiftiMasker,
  NiftiSpheresMasker,
} from '../maskers/index.js';
import { GREYORDINATES } from '../maskers/kinds.js';
import type { Context } from './command.js';
import { oneEach, pathOption, pathsOption } from './common-options.js';

export const confoundFlags = {
  confounds: pathsOption,
  confoundsStrategy: optional(confoundOptions.strategy.schema, confoundOptions.strategy.expects),
};

export const CONFOUND_HELP = {
  confounds: 'a table for each image, between commas; all its columns are regressed out',
  confoundsStrategy: "take these from fMRIPrep's table beside each image, as in motion,high_pass,wm_csf,scrub",
};

interface Extras {
  readonly confounds?: (string | Matrix | null)[] | null;
  readonly sampleMask?: (Int32Array | null)[];
}

/** The `confounds` and `sampleMask` of a list of images. */
export async function confoundsFor({ paths, flags }: Context): Promise<Extras> {
  const { confounds, confoundsStrategy: strategy } = flags.resolve(confoundFlags);
  if (strategy === null) return { confounds: oneEach('--confounds', confounds, paths) };
  if (confounds !== null)
    throw new OptionError('--confounds and --confounds-strategy both say what to regress out. Give one.');
  const runs = await Promise.all(paths.map((path) => loadConfounds(path, { strategy })));
  return { confounds: runs.map((run) => run.confounds), sampleMask: runs.map((run) => run.sampleMask) };
}

const shortFlags = { atlas: pathOption, maps: pathOption, mask: pathOption };
export const regionFlags = { ...shortFlags, ...confoundFlags };
export const REGION_HELP = {
  atlas: 'short for --labels-img',
  maps: 'short for --maps-img',
  mask: 'short for --mask-img',
  ...CONFOUND_HELP,
};

export const regionTables = (): Record<string, OptionTable> => ({
  'Options of the masker': new MultiNiftiMasker().optionTable,
  'With an atlas': new MultiNiftiLabelsMasker().optionTable,
  'With maps': new MultiNiftiMapsMasker().optionTable,
  'With spheres': new NiftiSpheresMasker().optionTable,
});

export interface Extraction {
  readonly masker: MultiNiftiMasker;
  readonly hasRegions: boolean;
  /** One matrix for each image. */
  readonly read: () => Promise<Matrix[]>;
}

/** The flags that were given decide the kind of masker. */
export async function planExtraction(context: Context): Promise<Extraction> {
  const { paths, flags, run, execution } = context;
  const { atlas: labelsImg, maps: mapsImg, mask: maskImg } = flags.take(shortFlags);
  const kinds = [
    [MultiNiftiLabelsMasker, 'atlas', 'labelsImg'],
    [MultiNiftiMapsMasker, 'maps', 'mapsImg'],
    [NiftiSpheresMasker, 'seeds'],
  ] as const;
  const chosen = kinds.filter(([, ...names]) => names.some((name) => flags.has(name)));
  if (chosen.length > 1)
    throw new OptionError('An atlas, maps and seeds are three ways to give the regions. Give one.');
  const isCifti = GREYORDINATES.has((await openSeries(paths[0])).space);
  const Class = (isCifti ? CiftiMasker : (chosen.at(0)?.[0] ?? MultiNiftiMasker)) as typeof MultiNiftiMasker;
  const table = new Class().optionTable;
  const short = Object.entries({ labelsImg, mapsImg, maskImg }).filter(([, value]) => value !== undefined);
  const masker = new Class({
    ...Object.fromEntries(short),
    ...flags.take(table),
    ...('executor' in table && execution),
  });
  const extras = await confoundsFor(context);
  async function read(): Promise<Matrix[]> {
    await masker.fit('executor' in table ? paths : paths[0], run);
    return masker.transformImgs(paths, { ...extras, ...run });
  }
  return { masker, hasRegions: chosen.length > 0, read };
}
