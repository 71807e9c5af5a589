// Two published representational geometries, each with its models.
//   node examples/rsa.js FOLDER [OUTPUT_FOLDER]
// FOLDER holds 92_brainRDMs.mat and 92_modelRDMs.mat from rsatoolbox's repository (Kriegeskorte et al. 2008), and
// fingers.npz, made of PcmPy's finger data (Ejaz et al. 2015): for subject s from 0 to 6 the arrays patternsS, fingersS
// and runsS, and the RDMs model_Muscle, model_Naturalstats and model_somatotopy.
import { join } from 'node:path';
import {
  computeRdm,
  evaluateRdmModels,
  Matrix,
  plotMds,
  plotPanels,
  plotRdm,
  plotRdmModels,
  readArrays,
} from 'voxlearn';

const [folder, output = '.'] = process.argv.slice(2);

function summarize({ models, ceiling }) {
  console.table(Object.fromEntries(models.map(({ name, score, pValue }) => [name, { score, pValue }])));
  console.log(`Noise ceiling: ${ceiling.lower.toFixed(3)} to ${ceiling.upper.toFixed(3)}`);
}

// Inferior temporal cortex: four subjects saw 92 images in two sessions, whose RDMs are averaged.
const sessions = (await readArrays(join(folder, '92_brainRDMs.mat'))).RDMs.flat(2).map(({ RDM }) =>
  Matrix.from(RDM.to2DArray()),
);
const subjects = [0, 2, 4, 6].map((first) => sessions[first].add(sessions[first + 1]).div(2));
const NAMES = {
  animacy: 'Animacy',
  FaceBodyManmadeNatobj: 'Four categories',
  monkeyIT: 'Monkey IT',
  EVA: 'Early visual',
  V1: 'V1 model',
  RADON: 'Radon',
};
const theories = (await readArrays(join(folder, '92_modelRDMs.mat'))).Models.flat(2);
const objects = await evaluateRdmModels(
  subjects,
  Object.fromEntries(theories.map(({ name, RDM }) => [NAMES[name] ?? name, RDM])),
  { method: 'tau-a' },
);
summarize(objects);

const COUNTS = {
  'Human body': 12,
  'Human face': 12,
  'Animal body': 12,
  'Animal face': 12,
  'Natural object': 23,
  'Artificial object': 21,
};
const categories = Object.entries(COUNTS).flatMap(([category, images]) => Array(images).fill(category));
await plotPanels(
  [
    [plotRdm(objects.meanRdm, { categories, percentiles: true, size: 260 }), plotMds(objects.meanRdm, { categories })],
    [plotRdmModels(objects, { width: 620, height: 150 })],
  ],
  { outputFile: join(output, 'rsa-objects.png') },
);

// Motor cortex: seven subjects pressed with each finger in seven or eight runs.
const data = await readArrays(join(folder, 'fingers.npz'));
const rdms = [0, 1, 2, 3, 4, 5, 6].map((subject) =>
  computeRdm(data[`patterns${subject}`], data[`fingers${subject}`], {
    method: 'crossnobis',
    groups: data[`runs${subject}`],
  }),
);
const models = { Muscle: data.model_Muscle, 'Natural use': data.model_Naturalstats, Somatotopy: data.model_somatotopy };
const fingers = await evaluateRdmModels(rdms, models, { method: 'corr' });
summarize(fingers);

const labels = ['Thumb', 'Index', 'Middle', 'Ring', 'Little'];
await plotPanels(
  [
    [
      plotRdm(fingers.meanRdm, { labels, cbarLabel: 'Crossnobis distance', vmax: 0.15, size: 190 }),
      plotMds(fingers.meanRdm, { labels, width: 190, height: 190 }),
      plotRdmModels(fingers, { height: 150 }),
    ],
  ],
  { outputFile: join(output, 'rsa-fingers.png') },
);
