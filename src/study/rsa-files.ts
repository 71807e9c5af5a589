// The results of a representational similarity analysis as BIDS derivatives.
import type { Monitor } from '../core/monitor.js';
import type { FitRecord } from '../core/report.js';
import type { Matrix } from '../linalg/matrix.js';
import { pairsOf } from '../rsa/rdm.js';
import { regionMap } from './atlas.js';
import { DerivativeFiles, entityLabel, sourcesOf, writeDescription, type PathFor } from './derivatives.js';
import type { RsaGroup, RsaStudyRecord } from './rsa-result.js';

type Row = Record<string, string | number | null>;
type RegionName = Pick<RsaGroup, 'index' | 'name'>;

const regionCells = ({ index, name }: RegionName): Row => (index === null ? {} : { index, name });

/** A row for each pair of conditions in each region. */
export function distanceRows(regions: readonly (RegionName & { rdm: Matrix | null })[]): Row[] {
  return regions.flatMap(({ rdm, ...region }) => {
    if (rdm === null) return [];
    const { first, second } = pairsOf(rdm.rows);
    return Array.from(first, (row, pair) => ({
      ...regionCells(region),
      first: rdm.names?.[row] ?? row,
      second: rdm.names?.[second[pair]] ?? second[pair],
      distance: rdm.get(row, second[pair]),
    }));
  });
}

/** The whole mask's RDM is a square table, and those of regions are one long table. */
async function writeRdms(
  files: DerivativeFiles,
  { kind, group }: RsaStudyRecord,
  rdms: readonly (Matrix | null)[],
): Promise<void> {
  if (rdms.every((rdm) => rdm === null)) return;
  const regions = group.map(({ index, name }, column) => ({ index, name, rdm: rdms[column] }));
  await files.table(`desc-${kind}_rdm`, kind === 'mask' ? (rdms[0] as Matrix) : distanceRows(regions));
}

function scoreRows(
  { group, analysis }: RsaStudyRecord,
  { subject, results }: RsaStudyRecord['subjects'][number],
): Row[] {
  return results.flatMap((result, column) =>
    Object.entries(result?.scores ?? {}).map(([model, score]) => ({
      participant_id: `sub-${subject}`,
      ...regionCells(group[column]),
      model,
      [analysis.rsa.comparison]: score,
    })),
  );
}

/** Two names may have the same letters and digits, so a model's number comes with it. */
const mapName = ({ models }: RsaStudyRecord, model: string, stat: string, description: string): string =>
  `contrast-${models.indexOf(model) + 1}${entityLabel(model)}_stat-${entityLabel(stat)}_desc-${description}_statmap`;

async function writeGroup(record: RsaStudyRecord, pathFor: PathFor, monitor: Monitor): Promise<void> {
  const { kind, group, groupMaps, subjects, failed, analysis } = record;
  const { comparison } = analysis.rsa;
  const files = new DerivativeFiles(pathFor, record.study, null);
  const tables: Record<string, Row[]> = {
    failures: failed.map(({ subject, message }) => ({
      participant_id: `sub-${subject}`,
      error: message.replace(/\s+/g, ' '),
    })),
    [`desc-${kind}_scores`]: subjects.flatMap((subject) => scoreRows(record, subject)),
    [`desc-${kind}_test`]: group.flatMap(({ tests, ...region }) =>
      (tests?.models ?? []).map(({ name, score, interval, chance, pValue, ceilingPValue }) => ({
        ...regionCells(region),
        ...{ model: name, subjects: region.subjects, chance, [comparison]: score, low: interval[0], high: interval[1] },
        ...{
          p_value: pValue,
          ceiling_lower: tests?.ceiling?.lower ?? null,
          ceiling_upper: tests?.ceiling?.upper ?? null,
        },
        ceiling_p_value: ceilingPValue,
      })),
    ),
    [`desc-${kind}_differences`]: group.flatMap(({ tests, ...region }) =>
      (tests?.differences ?? []).map(({ first, second, difference, pValue }) => ({
        ...regionCells(region),
        ...{ first, second, difference, p_value: pValue },
      })),
    ),
  };
  for (const [name, rows] of Object.entries(tables)) if (rows.length > 0) await files.table(name, rows);
  await writeRdms(
    files,
    record,
    group.map(({ meanRdm }) => meanRdm),
  );

  if (analysis.kind === 'regions' && group.some(({ tests }) => tests !== null)) {
    for (const [column, model] of record.models.entries()) {
      const scores = group.map(({ tests }) => tests?.models[column].score ?? NaN);
      await files.image(mapName(record, model, comparison, kind), regionMap(analysis, scores));
    }
  }
  for (const [model, maps] of Object.entries(groupMaps)) {
    await files.image(mapName(record, model, comparison, kind), maps.meanImg);
    await files.image(mapName(record, model, comparison, 'thresholded'), maps.thresholdedImg);
    await files.image(mapName(record, model, 't', kind), maps.tImg);
    await files.image(mapName(record, model, 'logP', kind), maps.logPImg);
  }
  const { groupClusters } = await import('./reports/group-maps.js');
  const clusters = [];
  for (const [model, maps] of Object.entries(groupMaps))
    clusters.push(...(await groupClusters(maps, monitor)).map((row) => ({ model, ...row })));
  if (clusters.length > 0) await files.table(`desc-${kind}_clusters`, clusters);
}

export async function writeRsaStudy(
  record: RsaStudyRecord,
  call: FitRecord,
  pathFor: PathFor,
  monitor: Monitor,
): Promise<void> {
  const { kind, study, subjects, conditions, models, analysis } = record;
  const { method, noise, comparison } = analysis.rsa;
  await writeDescription(study, pathFor, 'Representational similarity analysis');
  for (const [index, subject] of subjects.entries()) {
    const files = new DerivativeFiles(pathFor, study, subject.subject);
    await writeRdms(
      files,
      record,
      subject.results.map((result) => result?.rdm ?? null),
    );
    const rows = scoreRows(record, subject);
    if (rows.length > 0) await files.table(`desc-${kind}_scores`, rows);
    for (const [model, img] of Object.entries(subject.maps()))
      await files.image(mapName(record, model, comparison, kind), img);
    await files.sidecar(`desc-${kind}_${kind === 'searchlight' ? 'statmap' : 'rdm'}`, {
      ...{ Conditions: conditions, Distance: method, Noise: noise, Models: models, Comparison: comparison },
      ...(analysis.kind === 'searchlight' && { Radius: analysis.radius }),
      Confounds: subject.record.confounds,
      CensoredVolumes: subject.record.censored,
      Sources: sourcesOf(subject.record),
    });
    await monitor.report('writing', index + 1, subjects.length);
  }
  await writeGroup(record, pathFor, monitor);
  const { rsaStudyReport } = await import('./reports/rsa-study.js');
  await (await rsaStudyReport(call, record, monitor.runOptions())).saveAsHtml(pathFor('report', 'html'));
}
