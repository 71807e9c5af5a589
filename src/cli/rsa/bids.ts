// voxlearn rsa BIDS: every subject of a study, and then the group.
import { monitored } from '../../core/monitor.js';
import { count } from '../../core/wording.js';
import { unpack } from '../../image/open.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { checkOutputFolder } from '../../study/derivatives.js';
import { writeRsaStudy } from '../../study/rsa-files.js';
import type { RsaStudyRecord } from '../../study/rsa-result.js';
import { acrossSubjectsOptions, analyseRsaStudy, rsaStudyOptions } from '../../study/rsa-study.js';
import type { Context, Summary } from '../command.js';
import { showP } from '../decode/summary.js';
import { studyOptionsOf, studyParallel, withFailures } from '../study-input.js';
import { distanceFlags } from './images.js';
import { readModels } from './models.js';

const { searchlight, radius, trialMethod } = rsaStudyOptions;
const MAX_NAMED_REGIONS = 5;

function describeModel(record: RsaStudyRecord, model: string, column: number): string {
  const { kind, group, groupMaps, subjects, alpha, analysis } = record;
  const level = `at a corrected p of ${alpha}`;
  if (Object.hasOwn(groupMaps, model)) {
    const { significant, tested, maskImg } = groupMaps[model];
    return `${significant} of ${tested} ${unpack(maskImg).space.unit}, ${level}`;
  }
  const results = group.flatMap(({ name, tests }) => (tests ? [{ ...tests.models[column], name }] : []));
  if (results.length === 0) {
    const score = kind === 'mask' ? subjects[0].results[0]?.scores[model] : undefined;
    return `${score === undefined ? '' : `${analysis.rsa.comparison} ${score.toFixed(3)}, `}not tested across subjects`;
  }
  const [{ score, interval, pValue }] = results;
  if (kind === 'mask')
    return `${analysis.rsa.comparison} ${score.toFixed(3)} (95% interval: ${interval.map((end) => end.toFixed(3)).join(' to ')}), p = ${showP(pValue)}`;
  const passing = results.filter((result) => result.pValue <= alpha).sort((a, b) => b.score - a.score);
  const best = passing.slice(0, MAX_NAMED_REGIONS).map((result) => `${result.name ?? ''} (${result.score.toFixed(3)})`);
  return `${passing.length} of ${count(results.length, 'region')}, ${level}${best.length > 0 ? `: ${best.join(', ')}` : ''}`;
}

export async function analyseFolder(context: Context): Promise<Summary> {
  const { paths, flags, results, run } = context;
  const own = flags.take({
    ...distanceFlags,
    ...atlasOptions,
    searchlight,
    radius,
    trialMethod,
    ...acrossSubjectsOptions,
  });
  // Here --method is the distance, and not the model of the trials.
  const ofStudy = await studyOptionsOf(context, own);
  const given = { ...ofStudy, ...(await readModels(context, ofStudy.classes ?? null)), ...studyParallel(context) };
  flags.refuseRest('a BIDS folder');
  const record = await monitored(run, async (monitor) => {
    const { record: found, call } = await analyseRsaStudy(paths[0], given, monitor, (study) =>
      checkOutputFolder(results.folder, study),
    );
    await writeRsaStudy(found, call, (stem, extension) => results.pathFor(stem, extension), monitor);
    return found;
  });
  const { kind, task, conditions, models, subjects, group, groupMaps, failed } = record;
  const ceiling = kind === 'mask' ? group[0].tests?.ceiling : null;
  const figures = {
    ...{ kind, task, conditions, comparison: record.analysis.rsa.comparison },
    subjects: subjects.map(({ subject }) => subject),
    group: group.map(({ index, name, tests }) => ({ index, name, ceiling: tests?.ceiling, models: tests?.models })),
    maps: Object.entries(groupMaps).map(([name, { tested, significant }]) => ({ name, tested, significant })),
  };
  const lines = {
    Conditions: conditions.length,
    Subjects: subjects.length,
    ...Object.fromEntries(models.map((model, column) => [`Model ${model}`, describeModel(record, model, column)])),
    ...(ceiling && { 'Noise ceiling': `${ceiling.lower.toFixed(3)} to ${ceiling.upper.toFixed(3)}` }),
  };
  return withFailures({ figures, lines }, failed);
}
