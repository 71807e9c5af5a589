import { OptionError } from '../../core/errors.js';
import { simulateStudy } from '../../datasets/index.js';
import { openSeries } from '../../image/open.js';
import type { Command } from '../command.js';
import { DECODING_HELP, decodingFlags } from '../decode/flags.js';
import { decodeWholeMask } from '../decode/whole-mask.js';
import { readLabels } from '../labels-table.js';

export const demo: Command = {
  name: 'demo',
  description: 'Decode a simulated study; or, given BOLD MASK LABELS, your own.',
  arguments: '[files...]',
  options: decodingFlags,
  help: DECODING_HELP,
  tables: () => ({}),
  out: 'demo-output',
  async run(context) {
    const { paths, flags } = context;
    if (paths.length === 0) {
      const { mask, subjects } = await simulateStudy({ nSubjects: 1, nRuns: 8 });
      return decodeWholeMask({ ...subjects[0], imgs: subjects[0].bold, mask }, context);
    }
    if (paths.length !== 3)
      throw new OptionError(`Expected 3 files or none, not ${paths.length}. Usage: voxlearn demo [BOLD MASK LABELS]`);
    const [imgs, mask, labels] = paths;
    return decodeWholeMask(
      { imgs, mask, ...(await readLabels(labels, await openSeries(imgs), flags.resolve(decodingFlags))) },
      context,
    );
  },
};
