// Compares methods and sizes on held-out subjects, and writes the parcels of the method that explains the most.
//   node examples/parcellation.js FOLDER
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Parcellations, plotRoi, saveImg, selectParcellation, simulateStudy, writeTable } from 'voxlearn';

const folder = process.argv[2] ?? 'demo-output';
const { mask, subjects } = await simulateStudy({ nSubjects: 4, nRuns: 2, voxelSize: 9 });
const runs = subjects.map(({ bold }) => bold);
const options = { mask, detrend: true, standardize: true };

// The simulated brain has no parcels, so only the methods are compared. On real data, leave nNull out and take `best`.
const { table, mostAccurate } = await selectParcellation(runs, { ...options, nParcels: [20, 80], nNull: 0 });
console.table(table);

const { method, nParcels } = mostAccurate;
const parcels = await new Parcellations({ ...options, method, nParcels }).fit(runs);
await mkdir(folder, { recursive: true });
await saveImg(parcels.labelsImg_, join(folder, 'parcels.nii.gz'));
await writeTable(await parcels.getParcelsTable(), join(folder, 'parcels.tsv'));
await plotRoi(parcels.labelsImg_, { outputFile: join(folder, 'parcels.png') });
console.log(`${nParcels} parcels by ${method} are in ${folder}`);
