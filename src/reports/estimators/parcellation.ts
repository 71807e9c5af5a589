import { capitalised } from '../../core/wording.js';
import type { LoadedImage } from '../../image/image-types.js';
import type { MaskerRecord } from '../../maskers/record.js';
import { atlasOptions } from '../../maskers/regions/atlas-lookup.js';
import { unpack } from '../../image/open.js';
import type { ParcellationMethod } from '../../parcellation/methods.js';
import { histogram } from '../../plotting/charts/scores.js';
import { extentOf } from '../../plotting/drawing/numbers.js';
import { Figure } from '../../plotting/figure.js';
import { median } from '../../stats/order.js';
import { figure, row, table } from '../blocks.js';
import { underlayOptions, drawRegions } from '../image-figures.js';
import type { Cite } from '../references.js';
import { writer } from '../report.js';
import { formatNumber, formatCount, formatRange } from '../format.js';
import { underlayOf, featuresOf, maskingSentences } from './masking.js';
import { measureRegions } from './region-table.js';
import { EMBEDDED_OPTIONS } from './settings.js';

export interface ParcellationRecord {
  readonly method: ParcellationMethod;
  readonly masker: MaskerRecord;
  readonly labelsImg: LoadedImage;
  /** The number of principal components that the signals were reduced to. */
  readonly components: number;
}

export const describeClustering = (method: ParcellationMethod, cite: Cite): string =>
  ({
    kmeans: 'k-means',
    hierarchical_kmeans: 'two nested levels of k-means',
    ward: `Ward's hierarchical clustering ${cite('ward')}, merging only neighbours`,
    complete: 'hierarchical clustering with complete linkage, merging only neighbours',
    average: 'hierarchical clustering with average linkage, merging only neighbours',
    rena: `recursive nearest agglomeration ${cite('rena')}`,
  })[method];

const parcellationReportOptions = { ...atlasOptions, ...underlayOptions };

export const parcellation = writer(
  parcellationReportOptions,
  async (_, record: ParcellationRecord, settings, monitor) => {
    const { method, masker, labelsImg, components } = record;
    const { count, unit } = featuresOf(masker.regions);
    const parcels = extentOf(unpack(labelsImg).frame)?.[1] ?? 0;
    const { regions, cells } = await measureRegions(labelsImg, parcels, settings, monitor);
    const sizes = Float64Array.from(regions, ({ size }) => size);
    const medianSize = median(sizes);
    const sizeRange = formatRange(extentOf(sizes) ?? [0]);
    const listing = regions.map(({ index, name = null, share = null }, parcel) => ({
      Parcel: index,
      ...cells[parcel],
      'Mostly in': name,
      'Overlap (%)': share && 100 * share,
    }));
    const sizeHistogram = new Figure(() => histogram(sizes, [`${capitalised(unit)} in a parcel`, 'Parcels']), {
      title: null,
    });
    return {
      headline: {
        Parcels: parcels,
        Method: method,
        [capitalised(unit)]: count,
        'Median size': medianSize,
        Sizes: sizeRange,
      },
      sections: {
        Parcels: await drawRegions(labelsImg, await underlayOf(masker, settings, monitor), 'The parcels.', {
          colorbar: false,
        }),
        Sizes: row(figure(sizeHistogram, 'The sizes of the parcels.'), table(listing)),
      },
      worded: [...EMBEDDED_OPTIONS, 'method', 'nParcels', 'scaling', 'nIter'],
      methods: (cite) => [
        ...maskingSentences(masker, cite),
        `The signals were reduced to ${formatCount(components, 'principal component')}, on which the ${unit} were grouped into ${formatCount(parcels, 'parcel')} ${cite('parcellation')} by ${describeClustering(method, cite)}.`,
        `The parcels had ${sizeRange} ${unit} (median ${formatNumber(medianSize)}).`,
      ],
      parts: [masker.fitRecord],
    };
  },
);
