// How often selectParcellation chooses a size on seeded noise, and how often it finds a planted one.
//   node bench/stability-null.js [REPEATS]
import { NiftiImage, Random, selectParcellation, smoothImg } from 'voxlearn';

const REPEATS = Number(process.argv[2] ?? 25);
const SHAPE = [12, 10, 8];
const VOXELS = 12 * 10 * 8;
const affine = [0, 1, 2, 3].map((row) => [0, 1, 2, 3].map((column) => (row === column ? (row < 3 ? 3 : 1) : 0)));
const indicesOf = (voxel) => [voxel % 12, Math.floor(voxel / 12) % 10, Math.floor(voxel / 120)];
const isInside = (voxel) =>
  Math.hypot(...indicesOf(voxel).map((index, axis) => (index + 0.5) / SHAPE[axis] - 0.5)) < 0.55;
const mask = new NiftiImage({ shape: SHAPE, affine, data: new Uint8Array(VOXELS).map((_, voxel) => isInside(voxel)) });
const parcelOf = (voxel) => Math.floor(indicesOf(voxel)[0] / 4) + 3 * Number(indicesOf(voxel)[1] >= 5);

const CASES = {
  'one run, smoothed by 8 mm': { runs: 1, volumes: 60, fwhm: 8, options: { standardize: true } },
  'four raw runs, smoothed in the mask': { runs: 4, volumes: 20, baseline: 100, options: { smoothingFwhm: 6 } },
  'two runs, smooth plus white': { runs: 2, volumes: 30, fwhm: 10, white: 1 },
  'two runs, with six parcels': { runs: 2, volumes: 30, fwhm: 5, signal: 1.5 },
};

async function runOf({ volumes, fwhm = 0, white = 0, signal = 0, baseline = 0 }, random) {
  const data = new Float32Array(VOXELS * volumes).map(() => random.normal());
  const img = await smoothImg(new NiftiImage({ shape: [...SHAPE, volumes], affine, data }), fwhm);
  const deviation = Math.sqrt(img.data.reduce((total, value) => total + value * value, 0) / data.length);
  const signals = Array.from({ length: 6 * volumes }, () => signal * random.normal());
  img.data.forEach((value, index) => {
    const own = signals[6 * Math.floor(index / VOXELS) + parcelOf(index % VOXELS)];
    img.data[index] = baseline + value / deviation + white * random.normal() + own;
  });
  return img;
}

process.removeAllListeners('warning');
const rows = [];
for (const [name, settings] of Object.entries(CASES)) {
  const choices = [];
  for (let seed = 0; seed < REPEATS; seed++) {
    const random = new Random(seed, name);
    const imgs = [];
    while (imgs.length < settings.runs) imgs.push(await runOf(settings, random));
    const options = { mask, smoothingFwhm: null, methods: ['ward'], nParcels: [3, 6, 15, 50], randomState: seed };
    choices.push((await selectParcellation(imgs, { ...options, ...settings.options })).best?.nParcels);
  }
  rows.push({
    data: name,
    'chose a size': choices.filter(Boolean).length,
    'chose 6': choices.filter((size) => size === 6).length,
    of: REPEATS,
  });
}
console.table(rows);
