// A whole study, from its BIDS folder to the test across subjects.
import { linkSync, mkdirSync, readdirSync } from 'node:fs';

/** Twelve subjects with four runs; and 48, who are those four times over. */
export async function saveStudies({ saveImg, simulateBidsStudy }, cubicAtlas, isSmall) {
  const layout = isSmall ? { voxelSize: 16, trialsPerClass: 4, nRuns: 3 } : { voxelSize: 4, nRuns: 4 };
  const { mask, subjectLabels } = await simulateBidsStudy('study12', { nSubjects: 12, ...layout });
  await saveImg(await cubicAtlas(mask, isSmall ? 64 : 32), 'study_atlas.nii.gz');
  for (const level of ['', 'derivatives/fmriprep/'])
    for (const label of subjectLabels)
      for (const copy of 'abcd') {
        const from = `study12/${level}sub-${label}/func`;
        const to = `study48/${level}sub-${label}${copy}/func`;
        mkdirSync(to, { recursive: true });
        for (const name of readdirSync(from))
          linkSync(`${from}/${name}`, `${to}/${name.replace(`sub-${label}`, `sub-${label}${copy}`)}`);
      }
}

function study(folder, options, hasPeer = true) {
  const note = (_, { kind, group, groupMaps, subjects }) =>
    kind === 'mask'
      ? `accuracy ${group[0].score.toFixed(3)} in ${subjects.length} subjects`
      : `${groupMaps?.significant ?? group.filter(({ pValue }) => pValue <= 0.05).length} of ${groupMaps?.tested ?? group.length} pass`;
  return { inputs: 'studies', hasPeer, run: ({ decodeStudy }) => decodeStudy(folder, options), note };
}

export const STUDY_JOBS = {
  study_mask: study('study12', {}),
  study_mask_48: study('study48', {}, false),
  study_regions: study('study12', { atlas: 'study_atlas.nii.gz' }),
  study_searchlight: study('study12', { searchlight: 6 }),
};
