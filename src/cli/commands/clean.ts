import { withDefault } from '../../core/options.js';
import { agreedTr, timingOf } from '../../glm/bids/timing.js';
import { cleanImg } from '../../image/operations/clean-img.js';
import { smoothImg } from '../../image/operations/smooth.js';
import { niftiMaskerOptions } from '../../maskers/nifti-masker.js';
import { cleanOptions } from '../../signal/clean.js';
import { filterOptions } from '../../signal/options.js';
import type { Command } from '../command.js';
import { pathOption } from '../common-options.js';
import { MESH_HELP, meshFlag, openInputs } from '../inputs.js';
import { CONFOUND_HELP, confoundFlags, confoundsFor } from '../regions.js';
import { stemsFor } from '../results.js';

const { detrend, standardize, highPass, lowPass, tr, ensureFinite } = cleanOptions;
const cleaningFlags = {
  detrend,
  standardize: withDefault(standardize, true),
  highPass,
  lowPass,
  tr,
  ...filterOptions,
  ensureFinite,
};
const spatialFlags = { mask: pathOption, smoothingFwhm: niftiMaskerOptions.smoothingFwhm };

export const clean: Command = {
  name: 'clean',
  description: 'Smooth, detrend, filter, remove confounds from and standardize each run, and write it as an image.',
  arguments: '<runs...>',
  options: { ...spatialFlags, ...meshFlag, ...confoundFlags },
  help: {
    ...MESH_HELP,
    ...CONFOUND_HELP,
    mask: 'an image; all outside it becomes 0',
    tr: "the repetition time in seconds; by default that of the run's sidecar",
  },
  aliases: { maskImg: 'mask' },
  tables: () => ({ 'Options of the cleaning': cleaningFlags }),
  out: 'results',
  async run(context) {
    const { flags, results, run } = context;
    const inputs = await openInputs(context);
    const { mask: maskImg, smoothingFwhm } = await inputs.withSurfaces(flags.resolve(spatialFlags));
    const options = flags.take(cleaningFlags);
    const { confounds, sampleMask } = await confoundsFor(context, inputs);
    flags.refuseRest('clean');
    const names = inputs.each.map(({ name }) => name);
    const [stems, tables] = ['cleaned', 'volumes'].map((kind) => stemsFor(kind, names));
    for (const [index, { img, files }] of inputs.each.entries()) {
      const kept = sampleMask?.[index] ?? null;
      const cleaned = await cleanImg(smoothingFwhm === null ? img : await smoothImg(img, smoothingFwhm, run), {
        ...options,
        tr: agreedTr(options.tr ?? null, await timingOf(files[0])),
        ...{ maskImg, confounds: confounds?.[index], sampleMask: kept },
        ...run,
      });
      await results.image(stems[index], cleaned, 'series');
      // Labels and events count the volumes of the original run.
      if (kept !== null)
        await results.table(
          tables[index],
          Array.from(kept, (volume) => ({ volume })),
        );
    }
    const scrubbed = sampleMask?.filter((kept) => kept !== null).length ?? 0;
    return {
      figures: { runs: names.length, scrubbed },
      lines: { Runs: names.length, ...(scrubbed > 0 && { 'Runs that lost volumes': scrubbed }) },
    };
  },
};
