// Surfaces and a spin test
// Is the cortex thinner where it lies deeper in a sulcus? Both maps are fsaverage5's, which comes with the package. They are
// smooth, so the null distribution comes from rotating one on the sphere.
// Guide: gradients.md
import { loadFsaverage, loadFsaverageData, mathImg, plotSurf, spinTest } from 'voxlearn';

const measured = await loadFsaverageData({ dataType: 'thickness', meshType: 'inflated' });
// The medial wall is not cortex, and NaN leaves it out.
const thickness = await mathImg((mm) => (mm > 0.5 ? mm : NaN), measured);
const depth = await loadFsaverageData({ dataType: 'sulcal', meshType: 'inflated' });
const { sphere } = await loadFsaverage();

const { r, pValue } = await spinTest(thickness, depth, { sphere, nPermutations: 99 });
console.log(`Thickness against sulcal depth: r = ${r.toFixed(2)}, p = ${pValue.toFixed(2)}`);

const figure = await plotSurf(thickness, {
  hemi: 'left',
  cmap: 'viridis',
  vmin: 1,
  vmax: 4,
  cbarLabel: 'Thickness (mm)',
});
await figure.savefig('surfaces.png', { dpi: 100 });
