import type * as Node from './assets.js';
import { FileError } from './errors.js';

/** From dist/browser/chunks. Each is written out in full, since that is how a bundler knows to copy the file. */
const URLS: Record<Node.AssetName, () => URL> = {
  'icbm152/t1.nii.gz': () => new URL('../../../data/icbm152/t1.nii.gz', import.meta.url),
  'icbm152/t1-1mm.nii.gz': () => new URL('../../../data/icbm152/t1-1mm.nii.gz', import.meta.url),
  'icbm152/gm.nii.gz': () => new URL('../../../data/icbm152/gm.nii.gz', import.meta.url),
  'icbm152/wm.nii.gz': () => new URL('../../../data/icbm152/wm.nii.gz', import.meta.url),
  'fsaverage5/surfaces.npz': () => new URL('../../../data/fsaverage5/surfaces.npz', import.meta.url),
  'Arimo-Regular.ttf': () => new URL('../../assets/Arimo-Regular.ttf', import.meta.url),
  'Arimo-Bold.ttf': () => new URL('../../assets/Arimo-Bold.ttf', import.meta.url),
  'niivue.txt': () => new URL('../../assets/niivue.txt', import.meta.url),
  'resvg.wasm': () => new URL('../assets/resvg.wasm', import.meta.url),
};

export const readAsset: typeof Node.readAsset = async (name) => {
  const url = URLS[name]();
  const missing = (reason: string, cause?: unknown): FileError =>
    new FileError(
      `voxlearn's asset ${name} is missing: ${url.href} ${reason}. Serve the package's folders dist and data as they are, or use a bundler that copies what new URL(…, import.meta.url) names, such as Vite.`,
      { cause },
    );
  const response = await fetch(url).catch((error: unknown) => {
    throw missing('cannot be fetched', error);
  });
  if (!response.ok) throw missing(`answers ${response.status}`);
  // The server of a single-page app answers any path with the app.
  if (response.headers.get('content-type')?.startsWith('text/html')) throw missing('is a page');
  return new Uint8Array(await response.arrayBuffer());
};
