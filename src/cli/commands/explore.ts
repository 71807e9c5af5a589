import { OptionError } from '../../core/errors.js';
import { VoxelwiseEncoder } from '../../encoding/index.js';
import { exploreVoxels } from '../../reports/index.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { choice } from '../../core/options.js';
import type { Command } from '../command.js';
import { nameOption, pathOption } from '../common-options.js';

const pageFlags = {
  ...atlasOptions,
  tree: pathOption,
  values: choice(['weights', 'patterns'], 'weights'),
  bgImg: pathOption,
  title: nameOption,
};
const table = new VoxelwiseEncoder().optionTable;

export const explore: Command = {
  name: 'explore',
  description:
    "Export a page that shows a saved model's weights at any voxel; or, with --features, fit an encoder to images first.",
  arguments: '<model-or-images...>',
  options: { features: pathOption, ...pageFlags },
  help: {
    features: 'a table with a row for each volume, and a column for each feature',
    atlas: 'an atlas to choose regions from, with --labels or --lut',
    tree: 'a table with the columns id, parent and name',
    bgImg: 'the anatomy',
  },
  tables: () => ({ 'With --features': table }),
  out: 'results',
  async run({ paths, flags, results, run, execution, load }) {
    const { features } = flags.resolve({ features: pathOption });
    const page = flags.take(pageFlags);
    if (features === null) flags.refuseRest('a saved model');
    if (features === null && paths.length > 1) throw new OptionError('Give one saved model, or images and --features.');
    const model =
      features === null
        ? ((await load(paths[0])) as VoxelwiseEncoder)
        : await new VoxelwiseEncoder({ ...flags.take(table), ...execution } as never).fit(paths, features, run);
    await (await exploreVoxels(model, { ...page, ...run })).saveAsHtml(results.pathFor('explorer', 'html'));
    if (features !== null) {
      await results.image('r2', model.r2Img_);
      await results.model(model, run);
    }
    return { figures: {}, lines: { Model: model.constructor.name } };
  },
};
