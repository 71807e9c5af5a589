// This needs the package's large files: the templates, the fonts, the renderer and NiiVue.
import { loadMni152BrainMask, plotRoi, viewImg } from 'voxlearn';

export async function draw() {
  const mask = await loadMni152BrainMask();
  const png = await (await plotRoi(mask, { displayMode: 'z', cutCoords: [0] })).toPng({ dpi: 20 });
  const page = (await viewImg(mask, { bgImg: mask })).getStandalone();
  return { isPng: String.fromCharCode(...png.subarray(1, 4)) === 'PNG', hasViewer: page.includes('NiiVue') };
}
