import { mkdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { OptionError } from '../../core/errors.js';
import { explainFileError } from '../../core/files.js';
import { capitalised, nearestName, show } from '../../core/wording.js';
import type { Atlas, Fetched } from '../../datasets/fetch/fetchers.js';
import { downloadOptions, schaeferOptions, yeoOptions } from '../../datasets/fetch/options.js';
import { fetchAtlasSchaefer2018, fetchAtlasYeo2011, fetchHaxbySlice, loadFsaverage } from '../../datasets/index.js';
import { CiftiImage } from '../../image/cifti/cifti-image.js';
import { saveCifti } from '../../image/cifti/write.js';
import type { LoadedImage } from '../../image/image-types.js';
import { saveImg } from '../../image/save-img.js';
import { saveSurfaceImg } from '../../image/surface/save-surface.js';
import { SurfaceImage } from '../../image/surface/surface-image.js';
import { writeTable } from '../../tables/write-table.js';
import type { Command, Context } from '../command.js';
import { pathOption } from '../common-options.js';

/** The paths of what other commands take, by what each is. */
type Written = Record<string, string>;

interface Outcome {
  readonly about: Pick<Fetched, 'space' | 'license' | 'citation'>;
  readonly written: Written;
}

async function folderFor({ flags }: Context, defaultFolder: string): Promise<string> {
  const folder = flags.resolve({ out: pathOption }).out ?? defaultFolder;
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', folder);
  });
  return folder;
}

/** The downloads must stay as they are to pass their check, so the atlas with its space code and its own labels is a copy. */
async function writeAtlas(atlas: Atlas<LoadedImage>, context: Context): Promise<Outcome> {
  const { maps, lut, files } = atlas;
  const folder = await folderFor(context, join(dirname(files[0]), 'prepared'));
  const published = basename(files[0]).replace(/^lh\.|\.(annot|nii\.gz|dlabel\.nii)$/g, '');
  const whole = lut[0].hemisphere === null ? '_whole' : '';
  const stem = join(folder, `${published}${whole}${maps instanceof SurfaceImage ? '_fsaverage5' : ''}_dseg`);
  const table = `${stem}.tsv`;
  await writeTable(lut, table);
  if (maps instanceof SurfaceImage) {
    const pair = (ending: string): { left: string; right: string } => ({
      left: `${stem}_hemi-L.${ending}`,
      right: `${stem}_hemi-R.${ending}`,
    });
    const data = pair('label.gii');
    const mesh = pair('pial.surf.gii');
    await saveSurfaceImg(maps, { data, mesh });
    return {
      about: atlas,
      written: { atlas: `${data.left},${data.right}`, mesh: `${mesh.left},${mesh.right}`, lut: table },
    };
  }
  const path = `${stem}.${maps instanceof CiftiImage ? 'dlabel.nii' : 'nii.gz'}`;
  await (maps instanceof CiftiImage ? saveCifti(maps, path) : saveImg(maps, path));
  return { about: atlas, written: { atlas: path, lut: table } };
}

/** The flags that were set, once it is sure that no other was. */
function optionsFor({ flags, run }: Context, table: typeof downloadOptions, what: string): object {
  const options = { ...flags.take(table), ...run, verbose: 0 };
  flags.take({ out: pathOption });
  flags.refuseRest(what);
  return options;
}

const DATASETS: Record<string, (context: Context) => Promise<Outcome>> = {
  schaefer2018: async (context) =>
    writeAtlas(await fetchAtlasSchaefer2018(optionsFor(context, schaeferOptions, "Schaefer's atlas")), context),
  yeo2011: async (context) =>
    writeAtlas(await fetchAtlasYeo2011(optionsFor(context, yeoOptions, "Yeo's atlas")), context),
  async haxby(context) {
    const slice = await fetchHaxbySlice(optionsFor(context, downloadOptions, 'the Haxby slice'));
    const labels = join(await folderFor(context, join(dirname(slice.bold), 'prepared')), 'labels.tsv');
    await writeTable(
      slice.labels.map((label, volume) => ({ label, run: slice.runs[volume] })),
      labels,
    );
    return { about: slice, written: { bold: slice.bold, mask: slice.mask, labels } };
  },
  async fsaverage5(context) {
    context.flags.take({ out: pathOption });
    context.flags.refuseRest('fsaverage5, which is not downloaded');
    const folder = await folderFor(context, 'fsaverage5');
    const fsaverage = await loadFsaverage();
    const written: Written = {};
    for (const name of ['pial', 'whiteMatter', 'inflated', 'sphere'] as const) {
      const [left, right] = ['L', 'R'].map((side) => join(folder, `fsaverage5_hemi-${side}_${name}.surf.gii`));
      const empty = new Float32Array(fsaverage[name].left.coordinates.rows);
      const img = new SurfaceImage({ mesh: fsaverage[name], data: { left: empty, right: empty } });
      await saveSurfaceImg(img, { mesh: { left, right } });
      written[name] = `${left},${right}`;
    }
    return { about: fsaverage, written };
  },
};

export const fetch: Command = {
  name: 'fetch',
  description: `Download a standard atlas or an example, and print its paths: ${Object.keys(DATASETS).join(', ')}.`,
  arguments: '<name>',
  options: { out: pathOption, ...downloadOptions },
  help: {
    out: 'the folder for the files that other commands take; by default prepared/ beside the downloads',
    dataDir: 'the folder that keeps the downloads; by default $VOXLEARN_DATA, or ~/voxlearn_data',
    mirror: 'the address of a folder that holds the files under their names; by default $VOXLEARN_MIRROR',
    proxy: 'the proxy to go through; by default $HTTPS_PROXY or $HTTP_PROXY',
    offline: 'use only what has been downloaded; by default $VOXLEARN_OFFLINE',
    retries: 'how many times to try a download again',
    timeout: 'for how many seconds a server may stay silent',
    wholeNetworks: 'one region for each network, across both hemispheres',
  },
  tables: () => ({ 'With schaefer2018': schaeferOptions, 'With yeo2011': yeoOptions }),
  out: null,
  async run(context) {
    const [typed] = context.paths;
    const names = Object.keys(DATASETS);
    const plain = typed.toLowerCase().replace(/[-_]|slice$/g, '');
    const name = names.find((known) => [known, known.replace(/\d+$/, '')].includes(plain));
    if (name === undefined) {
      const nearest = nearestName(typed, names);
      throw new OptionError(
        `There is no data set ${show(typed)}. ${nearest ? `Did you mean ${nearest}?` : `Give one of ${names.join(', ')}.`}`,
      );
    }
    const { about, written } = await DATASETS[name](context);
    const { space, license, citation } = about;
    const paths = Object.entries(written).map(([role, path]) => [capitalised(role), path] as const);
    return {
      figures: { ...written, space, license, citation },
      lines: { ...Object.fromEntries(paths), Space: space, Licence: license, Cite: citation },
    };
  },
};
