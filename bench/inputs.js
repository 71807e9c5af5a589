// Writes one set of simulated inputs to a folder, unless it is there already.
import { existsSync, writeFileSync } from 'node:fs';
import { indexImg, saveImg, simulateStudy } from 'voxlearn';

const [set, size, folder] = process.argv.slice(2);
const isSmall = size === 'small';

const SETS = {
  async task() {
    const classes = [...'abcdefgh'];
    const layout = isSmall ? { nRuns: 4, voxelSize: 8 } : { nRuns: 12, voxelSize: 4 };
    const { mask, subjects } = await simulateStudy({ nSubjects: 1, classes, effectSize: 0.4, ...layout });
    const [{ bold, labels, runs }] = subjects;
    await saveImg(mask, 'task_mask.nii.gz');
    for (const count of [2, 8]) {
      const kept = [...labels.keys()].filter((volume) => classes.indexOf(labels[volume]) < count);
      await saveImg(await indexImg(bold, kept), `task${count}.nii.gz`);
      writeFileSync(
        `task${count}.tsv`,
        ['label\trun', ...kept.map((volume) => `${labels[volume]}\t${runs[volume]}`)].join('\n'),
      );
    }
  },
};

process.chdir(folder);
if (!existsSync(`${set}.done`)) {
  await SETS[set]();
  writeFileSync(`${set}.done`, '');
}
