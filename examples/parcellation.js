// Compares methods and sizes on held-out subjects, and writes the most reproducible parcels, or else those that explain the most.
//   node examples/parcellation.js FOLDER
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Parcellations, plotRoi, saveImg, selectParcellation, simulateStudy, writeTable } from 'voxlearn';

const folder = process.argv[2] ?? 'demo-output';
const { mask, subjects } = await simulateStudy({ nSubjects: 4, nRuns: 2, voxelSize: 9 });
const runs = subjects.map(({ bold }) => bold);
const options = { mask, detrend: true, standardize: true };

const { table, best, verdict, mostAccurate } = await selectParcellation(runs, { ...options, nParcels: [20, 80] });
console.table(table);
console.log(verdict);

const { method, nParcels } = best ?? mostAccurate;
const parcels = await new Parcellations({ ...options, method, nParcels }).fit(runs);
await mkdir(folder, { recursive: true });
await saveImg(parcels.labelsImg_, join(folder, 'parcels.nii.gz'));
await writeTable(await parcels.getParcelsTable(), join(folder, 'parcels.tsv'));
await plotRoi(parcels.labelsImg_, { outputFile: join(folder, 'parcels.png') });
console.log(`${nParcels} parcels by ${method} are in ${folder}`);
