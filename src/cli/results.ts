// The folder of results. Files are written to a staging folder within it, and moved out only when all are complete.
import { mkdirSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, realpath, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import * as v from 'valibot';
import { hashOf } from '../core/cache.js';
import { errorCode, FileError } from '../core/errors.js';
import { explainFileError, writeAtomically } from '../core/files.js';
import { Monitor } from '../core/monitor.js';
import { showList } from '../core/wording.js';
import { CiftiImage } from '../image/cifti/cifti-image.js';
import { ciftiEnding, saveCifti } from '../image/cifti/write.js';
import type { LoadedImage } from '../image/image-types.js';
import { saveImg } from '../image/save-img.js';
import { saveSurfaceImg } from '../image/surface/save-surface.js';
import { mapSides, SurfaceImage } from '../image/surface/surface-image.js';
import type { Report } from '../reports/index.js';
import { writeTable, type WritableTable } from '../tables/write-table.js';
import { distinctStems, filesBehind, slug } from './file-names.js';

const RECORD = 'record.json';
const earlierRecord = v.object({ outputs: v.array(v.object({ path: v.string(), sha256: v.string() })) });

type FileHash = v.InferOutput<typeof earlierRecord>['outputs'][number];

const sha256Of = async (path: string): Promise<string> => (await hashOf(path, new Monitor())).digest('hex');

export { slug };

/** What the frames of an image are, which decides the ending of a CIFTI or GIFTI file. */
type Frames = 'maps' | 'series' | 'labels';

/** The stem of one kind of result for each of the `inputs`, named after it if there are several. */
export function stemsFor(kind: string, inputs: readonly string[]): string[] {
  return inputs.length === 1 ? [kind] : distinctStems(inputs).map((stem) => `${stem}_${kind}`);
}

export class Results {
  readonly names: string[] = [];
  readonly #inputs = new Set<string>();
  /** For each name that is taken, in lower case, the highest number that a copy of it has. */
  readonly #copies = new Map<string, number>();
  #staging: string | null = null;
  #isNew = false;

  constructor(readonly folder: string) {}

  /** Makes the staging folder. Call it before any work, so that an unusable folder fails early. */
  async open(force: boolean): Promise<void> {
    const refuse = (error: unknown): never => {
      throw explainFileError(error, 'write', this.folder);
    };
    const present = await readdir(this.folder).catch((error: unknown) =>
      errorCode(error) === 'ENOENT' ? null : refuse(error),
    );
    const visible = (present ?? []).filter((name) => !name.startsWith('.'));
    if (visible.length > 0 && !force)
      throw new FileError(
        `${this.folder} already holds ${showList(visible, 3)}. Choose another --out, or add --force to replace its results.`,
      );
    await mkdir(this.folder, { recursive: true }).catch(refuse);
    this.#isNew = present === null;
    this.#staging = await mkdtemp(join(this.folder, '.draft-')).catch(refuse);
  }

  /** Records as an input every string within `values` that is the path of a file. */
  async addInputs(values: unknown): Promise<void> {
    if (typeof values === 'object' && values !== null && !ArrayBuffer.isView(values))
      for (const value of Object.values(values)) await this.addInputs(value);
    if (typeof values !== 'string') return;
    for (const path of new Set(filesBehind(values)))
      if ((await stat(path).catch(() => null))?.isFile()) this.#inputs.add(resolve(path));
  }

  /** Where to write a result, whose stem may begin with folders. Names that would be one file, also on a disk that ignores case, are numbered. */
  pathFor(stem: string, extension: string): string {
    const wanted = `${stem}.${extension}`;
    let name = wanted;
    let copy = this.#copies.get(wanted.toLowerCase()) ?? 1;
    while (this.#copies.has(name.toLowerCase())) name = `${stem}_${++copy}.${extension}`;
    this.#copies.set(name.toLowerCase(), 1).set(wanted.toLowerCase(), copy);
    this.names.push(name);
    const path = join(this.#staging as string, name);
    if (name.includes('/')) mkdirSync(dirname(path), { recursive: true });
    return path;
  }

  /**
   * Volumes are written as NIfTI, and CIFTI and surfaces under the endings by which Workbench tells their kinds. Dense
   * CIFTI is always there as .dscalar.nii too, which is the name that scripts rely on.
   */
  async image(stem: string, img: LoadedImage, frames: Frames = 'maps'): Promise<void> {
    if (img instanceof CiftiImage) {
      const endings = new Set([ciftiEnding(img, frames), ciftiEnding(img, img.parcels === null ? 'maps' : frames)]);
      for (const ending of endings) await saveCifti(img, this.pathFor(stem, ending));
      return;
    }
    if (!(img instanceof SurfaceImage)) return saveImg(img, this.pathFor(stem, 'nii.gz'));
    const ending = frames === 'labels' ? 'label.gii' : 'func.gii';
    return saveSurfaceImg(img, { data: mapSides(img.data, (_, side) => this.pathFor(`${stem}_${side}`, ending)) });
  }

  table(stem: string, rows: WritableTable): Promise<void> {
    return writeTable(rows, this.pathFor(stem, 'tsv'));
  }

  /** A table for each of the `inputs`, named after it if there are several. */
  async tables(stem: string, tables: readonly WritableTable[], inputs: readonly string[]): Promise<void> {
    for (const [index, name] of stemsFor(stem, inputs).entries()) await this.table(name, tables[index]);
  }

  /** A fitted model, and its report. */
  async model<Options>(
    model: { save(path: string): Promise<void>; generateReport(options: Options): Promise<Report> },
    options: NoInfer<Options>,
    prefix = '',
  ): Promise<void> {
    await model.save(this.pathFor(`${prefix}model`, 'vxl'));
    await (await model.generateReport(options)).saveAsHtml(this.pathFor(`${prefix}report`, 'html'));
  }

  /** Moves the results out of the staging folder. record.json holds `record`, and the hash of each input and output. */
  async commit(record: object): Promise<void> {
    const staging = this.#staging as string;
    const inputs: FileHash[] = [];
    const outputs: FileHash[] = [];
    for (const path of this.#inputs) inputs.push({ path, sha256: await sha256Of(path) });
    for (const path of this.names) outputs.push({ path, sha256: await sha256Of(join(staging, path)) });
    await writeAtomically([
      { path: this.pathFor('record', 'json'), content: `${JSON.stringify({ ...record, inputs, outputs }, null, 2)}\n` },
    ]);

    const read = new Set(await Promise.all([...this.#inputs].map((path) => realpath(path))));
    const isInput = async (name: string): Promise<boolean> =>
      read.has(await realpath(join(this.folder, name)).catch(() => ''));
    for (const name of this.names) {
      if (await isInput(name))
        throw new FileError(
          `${join(this.folder, name)} is an input, and a result would replace it. Choose another --out.`,
        );
    }
    const written = new Set(this.names);
    const stale = (await this.#earlierResults()).filter((name) => !written.has(name));
    for (const name of this.names) {
      if (name.includes('/')) await mkdir(dirname(join(this.folder, name)), { recursive: true });
      await rename(join(staging, name), join(this.folder, name)).catch((error: unknown) => {
        throw explainFileError(error, 'write', join(this.folder, name));
      });
    }
    for (const name of stale) {
      if (await isInput(name)) continue;
      await rm(join(this.folder, name));
      // A folder that still holds something stays.
      for (let folder = dirname(name); folder !== '.'; folder = dirname(folder))
        await rmdir(join(this.folder, folder)).catch(() => null);
    }
  }

  async close(): Promise<void> {
    if (this.#staging !== null) await rm(this.#staging, { recursive: true, force: true });
    // It fails, as it should, if there are results.
    if (this.#isNew) await rmdir(this.folder).catch(() => null);
  }

  /** The unedited results of an earlier run. Left beside the new ones, they would be mistaken for them. */
  async #earlierResults(): Promise<string[]> {
    const record = await readFile(join(this.folder, RECORD), 'utf8')
      .then((text): unknown => JSON.parse(text))
      .catch(() => null);
    const names: string[] = [];
    for (const { path, sha256 } of v.is(earlierRecord, record) ? record.outputs : []) {
      const isInside = path.split(/[/\\]/).every((part) => part !== '' && part !== '..' && part !== '.');
      if (isInside && (await sha256Of(join(this.folder, path)).catch(() => null)) === sha256) names.push(path);
    }
    return names;
  }
}
