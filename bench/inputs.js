// Writes one set of simulated inputs to a folder, unless it is there already.
import { createWriteStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { cleanImg, indexImg, newImgLike, saveImg, simulateBidsStudy, simulateStudy } from 'voxlearn';
import { saveSeries } from './connectome-jobs.js';
import { saveConditionMaps } from './rsa-jobs.js';
import { savePastLimits } from './server-jobs.js';
import { saveStudies } from './study-jobs.js';

const [set, size, folder] = process.argv.slice(2);
const isSmall = size === 'small';

/** The brain cut into cubes of about `side` millimetres. */
function cubicAtlas(mask, side = 20) {
  const [nx, ny] = mask.shape;
  const size = mask.affine[0][0];
  const labels = new Map();
  const values = Int16Array.from(mask.data, (inside, voxel) => {
    if (!inside) return 0;
    const cube = [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / nx / ny)]
      .map((index) => Math.floor((index * size) / side))
      .join();
    return labels.get(cube) ?? labels.set(cube, labels.size + 1).size;
  });
  return newImgLike(mask, values);
}

/** A run of any length, without holding it: the volumes of `bold` over and over. */
async function saveRepeated(bold, volumes, path) {
  await saveImg(await indexImg(bold, [0]), 'header.nii');
  const header = readFileSync('header.nii').subarray(0, 352);
  header.writeInt16LE(volumes, 48);
  function* content() {
    yield header;
    for (let done = 0; done < volumes; done += bold.shape[3]) yield Buffer.from(bold.data.buffer);
  }
  await pipeline(content(), createGzip({ level: 1, chunkSize: 2 ** 20 }), createWriteStream(path));
}

/** The middle six slices of the brain, and the 500 voxels that are nearest to one of them. */
async function saveSmallerMasks(mask, seed) {
  const [nx, ny, nz] = mask.shape;
  const indicesOf = (voxel) => [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / nx / ny)];
  const distanceOf = (voxel) => Math.hypot(...indicesOf(voxel).map((index, axis) => index - indicesOf(seed)[axis]));
  const inside = [...mask.data.keys()].filter((voxel) => mask.data[voxel]);
  const slab = inside.filter((voxel) => Math.abs(indicesOf(voxel)[2] - (nz >> 1) + 0.5) < 3);
  const region = inside.toSorted((a, b) => distanceOf(a) - distanceOf(b)).slice(0, 500);
  for (const [name, voxels] of Object.entries({ slab, region })) {
    const data = new Uint8Array(mask.data.length);
    for (const voxel of voxels) data[voxel] = 1;
    await saveImg(await newImgLike(mask, data), `${name}.nii.gz`);
  }
}

/** A value for each volume that 20 of its voxels predict, and 132 features, each of which follows one voxel loosely. */
function saveTables({ shape, data }, mask) {
  const inside = [...mask.data.keys()].filter((voxel) => mask.data[voxel]);
  const rows = Array.from({ length: shape[3] }, (_, volume) =>
    Array.from(
      { length: 132 },
      (_, column) =>
        data[volume * mask.data.length + inside[(column * 211) % inside.length]] +
        Math.sin((volume + 1) ** 2 * (column + 1)),
    ),
  );
  writeFileSync(
    'features.tsv',
    [rows[0].map((_, column) => `f${column}`), ...rows].map((row) => row.join('\t')).join('\n'),
  );
  writeFileSync('values.tsv', ['value', ...rows.map((row) => row.slice(0, 20).reduce((a, b) => a + b))].join('\n'));
}

const SETS = {
  pastLimits: savePastLimits,
  studies: () => saveStudies({ saveImg, simulateBidsStudy }, cubicAtlas, isSmall),
  conditions: () => saveConditionMaps(isSmall),
  series: () => saveSeries(isSmall),

  async rest() {
    const layout = isSmall ? { volumesPerBlock: 30, voxelSize: 8 } : { volumesPerBlock: 150, voxelSize: 3 };
    const { mask, subjects } = await simulateStudy({ nSubjects: 1, nRuns: 1, effectSize: 0, ...layout });
    const [{ bold }] = subjects;
    const atlas = await cubicAtlas(mask);
    // Forty maps that overlap: each weights the cubes by a wave of its own.
    const maps = new Float32Array(40 * atlas.data.length).map((_, index) => {
      const label = atlas.data[index % atlas.data.length];
      return label && Math.max(0, Math.sin(label * (1 + Math.floor(index / atlas.data.length))) - 0.5);
    });
    const images = { rest: bold, rest_mask: mask, rest_atlas: atlas, rest_maps: await newImgLike(mask, maps) };
    for (const [name, img] of Object.entries(images)) await saveImg(img, `${name}.nii.gz`);
    // Thirty volumes without their baseline stand for the maps of a group.
    const centred = await cleanImg(bold, { detrend: true, standardize: false, maskImg: mask });
    await saveImg(
      await indexImg(
        centred,
        Array.from({ length: 30 }, (_, map) => map * (bold.shape[3] / 30)),
      ),
      'group.nii.gz',
    );
    const confounds = Array.from({ length: bold.shape[3] }, (_, time) =>
      Array.from({ length: isSmall ? 6 : 24 }, (_, column) => Math.sin((time + 1) ** 2 * (column + 1))),
    );
    writeFileSync('confounds.csv', [confounds[0].map((_, column) => `c${column}`), ...confounds].join('\n'));
  },

  async grids() {
    for (const millimetres of [4, 3, 2]) {
      const layout = { volumesPerBlock: isSmall ? 10 : 100, voxelSize: millimetres * (isSmall ? 4 : 1) };
      const { mask, subjects } = await simulateStudy({ nSubjects: 1, nRuns: 1, effectSize: 0, ...layout });
      await saveImg(mask, `mask${millimetres}.nii`);
      await saveImg(subjects[0].bold, `run${millimetres}.nii`);
    }
  },

  async viewers() {
    const layout = isSmall ? { volumesPerBlock: 10, voxelSize: 12 } : { volumesPerBlock: 125, voxelSize: 4 };
    const { mask, subjects } = await simulateStudy({ nSubjects: 4, nRuns: 1, ...layout });
    await saveImg(mask, 'viewers_mask.nii');
    await saveImg(await cubicAtlas(mask, isSmall ? 110 : 20), 'viewers_atlas.nii');
    for (const [subject, { bold }] of subjects.entries()) await saveImg(bold, `viewer${subject}.nii`);
  },

  async long() {
    const { mask, subjects } = await simulateStudy({
      nSubjects: 1,
      nRuns: 1,
      volumesPerBlock: 5,
      voxelSize: isSmall ? 8 : 2,
    });
    await saveImg(await cubicAtlas(mask), 'long_atlas.nii.gz');
    for (const volumes of [330, 3300]) await saveRepeated(subjects[0].bold, volumes, `long${volumes}.nii.gz`);
  },

  async task() {
    const classes = [...'abcdefgh'];
    const layout = isSmall ? { nRuns: 4, voxelSize: 8 } : { nRuns: 12, voxelSize: 4 };
    const { mask, regions, subjects } = await simulateStudy({ nSubjects: 1, classes, effectSize: 0.4, ...layout });
    const [{ bold, labels, runs }] = subjects;
    await saveImg(mask, 'task_mask.nii.gz');
    for (const count of [2, 8]) {
      const selected = [...labels.keys()].filter((volume) => classes.indexOf(labels[volume]) < count);
      await saveImg(await indexImg(bold, selected), `task${count}.nii.gz`);
      writeFileSync(
        `task${count}.tsv`,
        ['label\trun', ...selected.map((volume) => `${labels[volume]}\t${runs[volume]}`)].join('\n'),
      );
    }
    const pair = await cleanImg('task2.nii.gz', { detrend: false, standardize: true, maskImg: mask });
    await saveImg(pair, 'clean2.nii.gz');
    await saveSmallerMasks(mask, regions.a.data.indexOf(1));
    saveTables(pair, mask);
  },
};

process.chdir(folder);
if (!existsSync(`${set}.done`)) {
  await SETS[set]();
  writeFileSync(`${set}.done`, '');
}
