import { stat } from 'node:fs/promises';
import { OptionError } from '../../core/errors.js';
import { pickOptions, withDefault, type OptionTable } from '../../core/options.js';
import { bidsOptions } from '../../glm/bids/first-level-from-bids.js';
import { parseContrast } from '../../glm/contrasts/expression.js';
import type { FirstLevelFitOptions } from '../../glm/first-level/options.js';
import {
  FirstLevelModel,
  firstLevelFromBids,
  getClustersTable,
  SecondLevelModel,
  thresholdStatsImg,
} from '../../glm/index.js';
import { thresholdOptions } from '../../glm/threshold.js';
import type { NiftiImage } from '../../image/nifti-image.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import type { NamedMatrix } from '../../tables/index.js';
import { required } from '../flag-values.js';
import type { Command, Context } from '../command.js';
import { nameOption, namesOption, oneEach, pathOption, pathsOption } from '../common-options.js';
import { CONFOUND_HELP, confoundsFor } from '../regions.js';
import { slug } from '../results.js';

const { alpha, threshold, heightControl, clusterThreshold, twoSided } = thresholdOptions;
const thresholdFlags = {
  alpha: withDefault(alpha, 0.05),
  heightControl: withDefault(heightControl, 'fdr'),
  threshold,
  clusterThreshold,
  twoSided,
};
const commandOptions = {
  contrast: namesOption,
  task: nameOption,
  events: pathsOption,
  groupDesign: pathOption,
  groupContrast: nameOption,
  mask: pathOption,
};

const HELP = {
  contrast: "the contrasts, between commas, as in 'face - house'",
  task: 'the task, for a BIDS folder',
  events: 'a table of events for each run, between commas, if images are given',
  confounds: CONFOUND_HELP.confounds,
  groupDesign: "the second level's design, with a row for each subject_label; by default the group's mean",
  groupContrast: 'the contrast of its columns',
  mask: 'short for --mask-img',
  atlas: 'an atlas that names the clusters, with --labels or --lut',
};

interface Subject {
  readonly model: FirstLevelModel;
  readonly imgs: Parameters<FirstLevelModel['fit']>[0];
  readonly data: FirstLevelFitOptions;
}

async function subjectsOf(context: Context): Promise<Subject[]> {
  const { paths, flags, run, execution } = context;
  const { mask: maskImg } = flags.take({ mask: commandOptions.mask });
  if (paths.length === 1 && (await stat(paths[0]).catch(() => null))?.isDirectory()) {
    const task = required(flags.resolve({ task: commandOptions.task }).task, 'task', HELP.task);
    const options = { maskImg, ...flags.take(bidsOptions), ...execution, ...run };
    flags.refuseRest('a BIDS folder');
    const { models, imgs, events, confounds, sampleMasks } = await firstLevelFromBids(paths[0], task, options);
    return models.map((model, index) => ({
      model,
      imgs: imgs[index],
      data: { events: events[index], confounds: confounds[index], sampleMasks: sampleMasks[index] },
    }));
  }
  const model = new FirstLevelModel({ maskImg, ...flags.take(new FirstLevelModel().optionTable), ...execution });
  const events = oneEach(
    '--events',
    required(flags.resolve({ events: commandOptions.events }).events, 'events', HELP.events),
    paths,
  );
  const { confounds, sampleMask: sampleMasks } = await confoundsFor(context);
  flags.refuseRest('images, but only with a BIDS folder');
  return [{ model, imgs: paths, data: { events, confounds, sampleMasks } }];
}

/** Whether a contrast has several rows. */
async function isFTest(text: string | null, designs: readonly NamedMatrix[]): Promise<boolean> {
  return (
    text !== null &&
    (
      await parseContrast(
        text,
        designs.flatMap(({ names }) => names),
      )
    ).length > 1
  );
}

/** Writes the thresholded z map, and the table of its clusters. */
async function writeInference(
  stem: string,
  { z, isF, maskImg }: { z: NiftiImage; isF: boolean; maskImg: NiftiImage | null },
  { flags, results, run }: Context,
): Promise<{ threshold: number; voxels: number }> {
  const thresholding = flags.resolve(thresholdFlags);
  // An F test has only an upper tail.
  const twoSided = thresholding.twoSided && !isF;
  const { img, threshold } = await thresholdStatsImg(z, { ...thresholding, twoSided, maskImg, ...run });
  await results.image(`${stem}_thresholded`, img);
  const voxels = img.data.filter((value) => value !== 0).length;
  if (voxels > 0)
    await results.table(
      `${stem}_clusters`,
      await getClustersTable(img, threshold, { twoSided, ...flags.take(atlasOptions), ...run }),
    );
  return { threshold, voxels };
}

export const glm: Command = {
  name: 'glm',
  description: "Fit the general linear model to a BIDS folder, up to the group's maps, or to the runs of one subject.",
  arguments: '<folder-or-runs...>',
  options: { ...commandOptions, confounds: pathsOption },
  help: HELP,
  tables: (): Record<string, OptionTable> => ({
    'Thresholds and clusters': { ...thresholdFlags, ...atlasOptions },
    'Options of the model': new FirstLevelModel().optionTable,
    'For a BIDS folder': bidsOptions,
  }),
  out: 'results',
  async run(context) {
    const { flags, results, run } = context;
    const { contrast, groupDesign, groupContrast } = flags.resolve({
      contrast: commandOptions.contrast,
      groupDesign: commandOptions.groupDesign,
      groupContrast: commandOptions.groupContrast,
    });
    const contrasts = required(contrast, 'contrast', HELP.contrast);
    const thresholding = pickOptions(thresholdFlags, flags.resolve({ ...thresholdFlags, ...atlasOptions }));
    const subjects = await subjectsOf(context);
    if (subjects.length === 1 && (groupDesign ?? groupContrast) !== null)
      throw new OptionError('There is one subject, and so no group. Leave --group-design and --group-contrast out.');
    const nameOf = (text: string): string => slug(text.replaceAll(' ', ''));
    const maps: Record<string, { threshold: number; voxels: number }> = {};

    for (const { model, imgs, data } of subjects) {
      await results.addInputs([imgs, data.events]);
      await model.fit(imgs, { ...data, ...run });
      const prefix = subjects.length === 1 ? '' : `sub-${slug(model.getParams().subjectLabel ?? '')}_`;
      for (const text of contrasts) {
        const { z_score: z, effect_size: effect } = await model.computeContrast(text, { outputType: 'all', ...run });
        await results.image(`${prefix}${nameOf(text)}_z`, z);
        await results.image(`${prefix}${nameOf(text)}_effect`, effect);
        if (subjects.length > 1) continue;
        const isF = await isFTest(text, model.designMatrices_);
        maps[text] = await writeInference(nameOf(text), { z, isF, maskImg: model.maskImg_ }, context);
      }
      await results.model(model, { contrasts, ...thresholding, ...run }, prefix);
    }

    if (subjects.length > 1) {
      const group = await new SecondLevelModel().fit(
        subjects.map(({ model }) => model),
        { designMatrix: groupDesign, ...run },
      );
      const isF = await isFTest(groupContrast, [group.designMatrix_]);
      for (const [index, firstLevelContrast] of contrasts.entries()) {
        const stem = `group_${nameOf(firstLevelContrast)}`;
        const z = await group.computeContrast(groupContrast, { firstLevelContrast, ...run });
        await results.image(`${stem}_z`, z);
        maps[firstLevelContrast] = await writeInference(stem, { z, isF, maskImg: group.maskImg_ }, context);
        const report = await group.generateReport({
          contrasts: groupContrast,
          firstLevelContrast,
          ...thresholding,
          ...run,
        });
        await report.saveAsHtml(results.pathFor(index === 0 ? 'report' : `${stem}_report`, 'html'));
      }
    }
    const lines = Object.entries(maps).map(([text, { threshold, voxels }]) => [
      text,
      voxels === 0 ? 'no voxel passes' : `${voxels} voxels pass z = ${threshold.toFixed(2)}`,
    ]);
    return {
      figures: { subjects: subjects.length, contrasts: maps },
      lines: { Subjects: subjects.length, ...(Object.fromEntries(lines) as object) },
    };
  },
};
