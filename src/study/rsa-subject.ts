// One subject's representational similarity analysis: over the whole mask, in each region, or in searchlights.
import { OptionError } from '../core/errors.js';
import type { Resolved } from '../core/options.js';
import { indexImg } from '../image/operations/index-img.js';
import { Matrix } from '../linalg/matrix.js';
import type { RsaRecord } from '../rsa/record.js';
import { RSA, type analysisOptions } from '../rsa/rsa.js';
import { SearchLight } from '../searchlight/index.js';
import type { NamedAtlas } from './atlas.js';
import { packMaps, type PackedMaps } from './subject-maps.js';
import { subjectTask } from './subjects.js';

export type RsaAnalysis = {
  /** Its models have been read, so that a kept subject is found again only if they are the same. */
  readonly rsa: Resolved<typeof analysisOptions>;
  /** Without it, the conditions are all but rest. */
  readonly hasClasses: boolean;
} & (
  | { readonly kind: 'mask' }
  | ({ readonly kind: 'regions' } & NamedAtlas)
  | { readonly kind: 'searchlight'; readonly radius: number }
);

export interface SubjectRsa {
  readonly fit: RsaRecord;
  /** One for the whole mask, or one for each region; `null` for a region that the subject lacks. */
  readonly results: ({ readonly rdm: Matrix; readonly scores: Record<string, number> } | null)[];
  /** A searchlight's map for each model. */
  readonly maps: PackedMaps | null;
}

export const rsaSubjectTask = subjectTask<RsaAnalysis, SubjectRsa>(
  'rsaSubject',
  async (trials, analysis, monitor, parallel) => {
    const { maskImg } = trials;
    const kept = [...trials.labels.keys()].filter(
      (trial) => analysis.hasClasses || trials.labels[trial].toLowerCase() !== 'rest',
    );
    const imgs = kept.length < trials.labels.length ? await indexImg(trials.imgs, kept) : trials.imgs;
    const y = kept.map((trial) => trials.labels[trial]);
    const columns = { groups: kept.map((trial) => trials.runs[trial]), ...monitor.runOptions() };
    if (analysis.rsa.method === 'crossnobis' && new Set(columns.groups).size < 2)
      throw new OptionError(
        "It has one run, but crossnobis is cross-validated over two or more. Set method to 'correlation'.",
      );

    if (analysis.kind === 'searchlight') {
      const searchLight = new SearchLight({
        maskImg,
        radius: analysis.radius,
        estimator: new RSA(analysis.rsa),
        ...parallel,
      });
      await searchLight.fit(imgs, y, columns);
      const values = new Matrix(searchLight.scoreNames_.length, searchLight.nElements_, searchLight.maskedScores_);
      return { fit: searchLight.measureRecord as RsaRecord, results: [], maps: packMaps(maskImg, values) };
    }
    if (analysis.kind === 'mask') {
      const rsa = await new RSA({ ...analysis.rsa, mask: maskImg, ...parallel }).fit(imgs, y, columns);
      return { fit: rsa.record, results: [{ rdm: rsa.rdm_, scores: rsa.scores_ }], maps: null };
    }
    const { atlas, lut, backgroundLabel } = analysis;
    const rsa = new RSA({
      ...analysis.rsa,
      mask: maskImg,
      atlas,
      lut: lut.map((row) => ({ ...row })),
      backgroundLabel,
      ...parallel,
    });
    const regions = new Map((await rsa.fit(imgs, y, columns)).regions_.map((region) => [region.index, region]));
    const results = lut.map(({ index }) => {
      const region = regions.get(index);
      const isDefined = region && ![region.rdm.get(0, 1), ...Object.values(region.scores)].some(Number.isNaN);
      return isDefined ? { rdm: region.rdm, scores: region.scores } : null;
    });
    return { fit: rsa.record, results, maps: null };
  },
);
