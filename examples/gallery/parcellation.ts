// Parcellation
// Ward's method merges neighbouring voxels with similar signals. Its tree can be cut again at any size without a new fit.
// Guide: parcellation.md
import { Parcellations, plotRoi } from 'voxlearn';
import { simulateRest } from './support/rest.js';

const { mask, runs } = await simulateRest(4, 8);
const parcels = new Parcellations({
  method: 'ward',
  nParcels: 60,
  mask,
  smoothingFwhm: 12,
  detrend: true,
  standardize: true,
});
await parcels.fit(runs.slice(0, 3));

const signals = await parcels.transform(runs[3]);
console.log(`A new subject becomes ${signals.rows} volumes × ${signals.columns} parcels`);

const figure = await plotRoi(parcels.labelsImg_, { cutCoords: [38, -20, 6] });
await figure.savefig('parcellation.png', { dpi: 100 });
