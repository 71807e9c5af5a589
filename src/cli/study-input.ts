// From a command's argument and flags to a BIDS study.
import { join } from 'node:path';
import { refuseBrokenLink } from '../core/files.js';
import { OptionError } from '../core/errors.js';
import { isFolder } from '../glm/bids/files.js';
import { KEPT_SUBJECTS } from '../glm/bids/first-level-from-bids.js';
import { parallelOptions, type Parallel } from '../parallel/map-tasks.js';
import { trialOptions, type TrialSettings } from '../study/bids-study.js';
import { subjectList, type FailedSubject } from '../study/subjects.js';
import type { Context, Summary } from './command.js';
import { nameOption } from './common-options.js';
import { loadOntoMesh, MESH_HELP, meshFiles, meshFlag } from './inputs.js';

/** --mesh has more forms than the option of that name. */
const trialFlags = Object.fromEntries(Object.entries(trialOptions).filter(([name]) => name !== 'mesh')) as Omit<
  typeof trialOptions,
  'mesh'
>;

export const studyFlags = { ...trialFlags, space: nameOption, ...meshFlag };

export const STUDY_HELP = {
  ...MESH_HELP,
  task: 'the task of a BIDS folder, if it has several',
  space: 'short for --space-label',
  method: "'lsa' fits all trials of a run in one model, and 'lss' each in its own",
  derivativesFolder: "fMRIPrep's folder, or null for the raw images",
  confoundsStrategy: "what to take from fMRIPrep's confounds, as in motion,wm_csf,scrub; or null",
};

export const STUDY_ALIASES = { conditions: 'classes', maskImg: 'mask' };

export async function isStudyFolder({ paths }: Context): Promise<boolean> {
  refuseBrokenLink(paths[0]);
  if (!(await isFolder(paths[0]))) return false;
  if (paths.length === 1) return true;
  throw new OptionError(
    `${paths[0]} is a folder, so it must be the only input. Choose its subjects with --sub-labels.`,
  );
}

/** The options of the trial maps that were set, with `others` of the command's. Images among them are loaded onto --mesh. */
export async function studyOptionsOf<Others extends object>(
  context: Context,
  others?: Others,
): Promise<Partial<TrialSettings> & Others> {
  const { flags } = context;
  const mesh = await meshFiles(context, 'left');
  const { space } = flags.take({ space: studyFlags.space });
  // A flag that the command has taken for itself is no option of the trial maps.
  const rest = Object.fromEntries(Object.entries(trialFlags).filter(([name]) => !Object.hasOwn(others ?? {}, name)));
  const given = { ...(space !== undefined && { spaceLabel: space }), ...flags.take(rest), ...others };
  return (mesh ? { ...(await loadOntoMesh(given, mesh, context)), mesh } : given) as Partial<TrialSettings> & Others;
}

/** Finished subjects are kept among the results, so the same command resumes. */
export function studyParallel({ flags, results, execution }: Context): Parallel {
  const { nJobs, memory } = flags.resolve({ nJobs: parallelOptions.nJobs, memory: parallelOptions.memory });
  return { nJobs, executor: execution.executor ?? null, memory: memory ?? join(results.folder, KEPT_SUBJECTS) };
}

/** A summary that also names the subjects who failed. The command then ends with an error, though its results are written. */
export function withFailures({ figures, lines }: Summary, failed: readonly FailedSubject[]): Summary {
  const names = subjectList(
    failed.map(({ subject }) => subject),
    30,
  );
  return {
    figures: { ...figures, failed },
    lines: {
      ...lines,
      ...(failed.length > 0 && { Failed: `${names}. Correct them, and run this again with --force` }),
    },
    isPartial: failed.length > 0,
  };
}
