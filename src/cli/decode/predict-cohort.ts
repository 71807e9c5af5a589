// voxlearn predict with a cohort's model, which needs each new subject's site or confounds.
import { DataError } from '../../core/errors.js';
import { checkOptions, fillDefaults } from '../../core/options.js';
import type { Label } from '../../core/labels.js';
import { isSeriesPath, openCohortInputs } from '../../study/cohort-features.js';
import { cohortOptions, columnsOfSubjects, openParticipants } from '../../study/cohort.js';
import { subjectOfPath } from '../../study/participants.js';
import type { Context, Summary } from '../command.js';
import { pathOption } from '../common-options.js';
import { openInputs } from '../inputs.js';

const { confoundColumns, siteColumn, covariateColumns } = cohortOptions;
export const cohortFlags = { participants: pathOption, confoundColumns, siteColumn, covariateColumns };

export const COHORT_HELP = {
  participants: "for a model that took out confounds or sites, the new subjects' table",
  confoundColumns: 'as they were given to decode',
  siteColumn: 'as it was given to decode',
  covariateColumns: 'as they were given to decode',
};

interface CohortModel {
  predict(X: never, options: object): Promise<ArrayLike<Label>>;
}

export async function predictCohort(model: CohortModel, paths: string[], context: Context): Promise<Summary> {
  const { flags, results, run } = context;
  const settings = fillDefaults(
    cohortOptions,
    checkOptions('voxlearn predict', cohortOptions, flags.take(cohortFlags)),
  );
  const inputs = paths.every(isSeriesPath) ? null : await openInputs(context, { paths });
  flags.refuseRest("a cohort's model");
  const data = inputs?.imgs ?? paths;
  const files = inputs?.each.map(({ name }) => name) ?? paths;
  const needsTable = Object.keys(cohortFlags).some((name) => flags.has(name));
  const table = needsTable ? await openParticipants(settings) : null;
  const samples = table === null ? files.length : (await openCohortInputs(data, table)).names.length;
  const names = samples === files.length ? files : new Array<null>(samples).fill(null);
  const { subjects, ...columns } = table === null ? { subjects: null } : columnsOfSubjects(table, names, settings);
  if (inputs === null && paths.length === 1 && subjects === null && subjectOfPath(paths[0], []) === null)
    throw new DataError(
      `${paths[0]} does not name a subject, so it is not taken for one subject's series. A model of a table's columns is applied in a program, with load.`,
    );
  const predictions = Array.from(await model.predict(data as never, { ...columns, ...run }));
  await results.table(
    'predictions',
    predictions.map((prediction, sample) => ({
      file: files[files.length === 1 ? 0 : sample],
      ...(subjects && { participant_id: subjects[sample] }),
      prediction,
    })),
  );
  return { figures: { predictions }, lines: { Predictions: predictions.length } };
}
