// resvg as native code, from the optional package @resvg/resvg-js. It gives the pixels that resvg in WebAssembly gives,
// without the second or so that V8 takes to compile that.
import { assetPath, type AssetName } from './assets.js';
import { requireInstalled } from './package-folder.js';

export interface Bitmap {
  readonly width: number;
  readonly height: number;
  /** RGBA, row by row from the top. */
  readonly pixels: Uint8Array;
}

function nativePackage(): typeof import('@resvg/resvg-js') | null {
  try {
    return requireInstalled('@resvg/resvg-js') as typeof import('@resvg/resvg-js');
  } catch {
    return null;
  }
}

/** `null` if the package or one of the fonts is not installed. */
export function renderNatively(svg: string, zoom: number, fonts: readonly AssetName[]): Bitmap | null {
  const fontFiles = fonts.map(assetPath);
  const native = nativePackage();
  if (native === null || !fontFiles.every((path) => path !== null)) return null;
  const font = { fontFiles, loadSystemFonts: false };
  const { width, height, pixels } = new native.Resvg(svg, { font, fitTo: { mode: 'zoom', value: zoom } }).render();
  return { width, height, pixels: new Uint8Array(pixels.buffer, pixels.byteOffset, pixels.length) };
}
