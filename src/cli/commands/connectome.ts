import { ConnectivityMeasure, GroupSparseCovariance, GroupSparseCovarianceCV } from '../../connectome/index.js';
import { OptionError } from '../../core/errors.js';
import { flag, withDefault } from '../../core/options.js';
import type { Matrix } from '../../linalg/matrix.js';
import type { Command, Context } from '../command.js';
import { isImagePath } from '../common-options.js';
import { planExtraction, REGION_HELP, regionFlags, regionTables, type Extraction } from '../regions.js';

const { kind, covEstimator, standardize, nJobs, memory } = new ConnectivityMeasure().optionTable;
const measureFlags = { kind: withDefault(kind, 'correlation'), covEstimator, nJobs, memory };
const commandOptions = { ...measureFlags, groupSparse: flag(false), ...regionFlags };

async function extractionFor(context: Context): Promise<Extraction | null> {
  if (!context.paths.some(isImagePath)) return null;
  const extraction = await planExtraction(context);
  if (extraction.hasRegions) return extraction;
  throw new OptionError('A connectome of images needs regions. Give --atlas, --maps or --seeds.');
}

export const connectome: Command = {
  name: 'connectome',
  description: "Estimate each subject's connectivity, from images and an atlas, or from tables of region signals.",
  arguments: '<subjects...>',
  options: commandOptions,
  help: {
    ...REGION_HELP,
    groupSparse: 'estimate precisions that share their edges; --alpha is cross-validated unless it is given',
  },
  tables: () => ({ 'With --group-sparse': new GroupSparseCovariance().optionTable, ...regionTables() }),
  out: 'results',
  async run(context) {
    const { paths, flags, results, run, execution } = context;
    const { groupSparse } = flags.resolve({ groupSparse: commandOptions.groupSparse });
    const extraction = await extractionFor(context);
    const Sparse = (
      flags.has('alpha') ? GroupSparseCovariance : GroupSparseCovarianceCV
    ) as typeof GroupSparseCovarianceCV;
    const model = groupSparse
      ? new Sparse({
          standardize: true,
          ...flags.take(new Sparse().optionTable),
          ...(!flags.has('alpha') && execution),
        })
      : new ConnectivityMeasure({
          ...flags.resolve(measureFlags),
          ...(extraction ? {} : flags.take({ standardize })),
          ...execution,
        });
    flags.refuseRest(`a ${model.constructor.name} of ${extraction ? 'these regions' : 'tables'}`);

    const series = extraction ? await extraction.read() : paths;
    const matrices: Matrix[] =
      model instanceof ConnectivityMeasure
        ? await model.fitTransform(series, run)
        : (await model.fit(series, run)).precisions_;
    await results.tables('connectome', matrices, paths);
    if (model instanceof ConnectivityMeasure && paths.length > 1) await results.table('mean', model.mean_);
    await results.model(model, run);
    const figures = {
      subjects: paths.length,
      regions: matrices[0].rows,
      kind: model instanceof ConnectivityMeasure ? model.getParams().kind : 'group-sparse precision',
    };
    return { figures, lines: { Subjects: figures.subjects, Regions: figures.regions, Kind: figures.kind } };
  },
};
