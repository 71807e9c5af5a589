// The reports of estimators whose result is a map of scores.
import * as v from 'valibot';
import { option } from '../../core/options.js';
import type { Fold } from '../../cv/splitter.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { MaskerRecord } from '../../maskers/record.js';
import { histogram, scoreName } from '../../plotting/charts/scores.js';
import { extentOf, numeral } from '../../plotting/drawing/numbers.js';
import { Figure } from '../../plotting/figure.js';
import { exceeds, familywiseThreshold } from '../../stats/multiple-testing.js';
import { median } from '../../stats/order.js';
import { mathImg } from '../../image/operations/math.js';
import { figure, collapsible, note, paragraph } from '../blocks.js';
import { chooseUnderlay, underlayOptions, drawMap } from '../image-figures.js';
import { writer, type ReportContent } from '../report.js';
import { formatCount } from '../format.js';
import { describeModel } from './model-description.js';
import { underlayOf, maskingSentences } from './masking.js';

export interface EncoderRecord {
  readonly masker: MaskerRecord | null;
  readonly names: readonly string[];
  readonly r2: Float64Array;
  readonly r2Img: LoadedImage | null;
  readonly folds: readonly Fold[];
}

export interface SearchLightRecord {
  readonly scores: Float64Array;
  readonly scoresImg: LoadedImage;
  readonly folds: readonly Fold[];
  /** The best score of each permutation. */
  readonly maxima: Float64Array;
}

const ROWS = { displayMode: 'z' } as const;

function summaryOf(name: string, scores: Float64Array): ReportContent['headline'] {
  const finite = scores.filter(Number.isFinite);
  return finite.length === 0
    ? {}
    : { [`${name}, best`]: extentOf(finite)?.[1] ?? null, [`${name}, median`]: median(finite) };
}

export const encoder = writer(underlayOptions, async (fitRecord, record: EncoderRecord, settings, monitor) => {
  const { masker, names, r2, r2Img, folds } = record;
  const explained = r2Img && (await mathImg((value) => (value > 0 ? value : 0), r2Img));
  const underlay = await underlayOf(masker, settings, monitor);
  const style = { cmap: 'YlOrRd', vmin: 0, cbarLabel: 'R²' };
  const isTuned = (fitRecord.options.alphas as unknown[] | null)?.length !== 1;
  return {
    headline: { Features: names.length, Models: r2.length, ...summaryOf('R²', r2) },
    sections: {
      'Explained variance': [
        explained && (await drawMap(explained, underlay, 'Where the held-out predictions beat the mean.', style, ROWS)),
        figure(
          new Figure(() => histogram(r2, ['Held-out R²', 'Models']), { title: null }),
          'The scores of all models.',
        ),
        collapsible('The features', paragraph(names.join(', '))),
      ],
    },
    methods: (cite) => [
      ...maskingSentences(masker, cite),
      `Each signal was predicted from ${formatCount(names.length, 'feature')} by ${describeModel(fitRecord.options, cite)}, in an encoding model of its own ${cite('encoding')}.`,
      isTuned && 'Its penalty was chosen by cross-validation within the training samples.',
      `Accuracy was measured as the R² of the held-out predictions of ${formatCount(folds.length, 'fold')}.`,
    ],
    parts: [masker?.fitRecord],
  };
});

const searchLightOptions = {
  /** The family-wise error rate at which the scores are thresholded, if the fit ran permutations. */
  alpha: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.05, 'a number between 0 and 1'),
  ...underlayOptions,
};

export const searchLight = writer(
  searchLightOptions,
  async ({ options }, record: SearchLightRecord, settings, monitor) => {
    const { scores, scoresImg, folds, maxima } = record;
    const { alpha } = settings;
    const name = typeof options.scoring === 'string' ? scoreName(options.scoring) : 'Score';
    const underlay = await chooseUnderlay(settings, scoresImg, null, monitor);
    const threshold = (maxima.length + 1) * alpha >= 1 ? familywiseThreshold(maxima, alpha) : null;
    const [min, max] = extentOf(scores) ?? [0, 1];
    const style = { cmap: 'viridis', cbarLabel: name, ...(min < max && { vmin: min, vmax: max }) };
    const above =
      threshold === null ? null : await mathImg((score) => (exceeds(score, threshold) ? score : 0), scoresImg);
    const marks =
      threshold === null ? [] : [{ at: threshold, color: '#c5302b', label: `Threshold ${numeral(threshold)}` }];
    return {
      headline: {
        Searchlights: scores.length,
        ...summaryOf(name, scores),
        Significant: threshold === null ? null : scores.filter((score) => exceeds(score, threshold)).length,
      },
      sections: {
        Scores: [
          await drawMap(scoresImg, underlay, 'The mean score over folds around each centre.', style, ROWS),
          above === null
            ? note(
                `There is no test of these scores. For one at ${alpha}, set nPermutations to ${Math.ceil(1 / alpha) - 1} or more.`,
              )
            : await drawMap(above, underlay, `The centres with a corrected p of at most ${alpha}.`, style, ROWS),
          figure(
            new Figure(() => histogram(scores, [name, 'Searchlights'], marks), { title: null }),
            'The scores of all searchlights.',
          ),
        ],
      },
      methods: (cite) => [
        `A searchlight analysis ${cite('searchlight')} was run at ${formatCount(scores.length, 'centre')}, with a radius of ${options.radius as number} mm.`,
        `In each searchlight, ${describeModel(options, cite)} was scored by cross-validation with ${formatCount(folds.length, 'fold')}.`,
        threshold !== null &&
          `The family-wise error rate was held at ${alpha} by the greatest score in each of ${formatCount(maxima.length, 'permutation')} of the labels ${cite('maxStatistic')}, which gave a threshold of ${numeral(threshold)}.`,
      ],
    };
  },
);
