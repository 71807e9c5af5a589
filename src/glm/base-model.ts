// What the first-level and the second-level model have in common: the masker, the diagnostics of a fit, and the report.
import { OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { OptionTable } from '../core/options.js';
import type { Report, ReportOptions, ReportRecord } from '../core/report.js';
import type { LoadedImage } from '../image/image-types.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import type { AnyMasker } from '../maskers/embedded.js';
import type { LinearFit } from '../stats/autoregression.js';
import { ROUNDING } from '../stats/least-squares.js';
import { columnMoments } from '../stats/moments.js';
import { r2OfSums, residualSumsOfSquares } from '../stats/r2.js';
import { withLeading } from './arguments.js';
import type { RunContrasts } from './contrasts/definition.js';
import { fromPercent, type ScaledSignals } from './first-level/scaling.js';

/** From a fit and the signals that it was fitted to, the rows of an image. */
export type Diagnostic = (fit: LinearFit, data: ScaledSignals) => Matrix;

export function dataNotKept(member: string): OptionError {
  return new OptionError(`${member} is not kept while minimizeMemory is true. Set it to false, and fit again.`);
}

function predict({ design, coordinates }: LinearFit): Matrix {
  return multiply(design.basis, coordinates, { transposeA: true });
}

/** A constant voxel has no variance to explain. It gets 0, although the design's constant predicts it exactly. */
function rSquared(signals: MatrixData, predicted: MatrixData): Float64Array {
  const residuals = residualSumsOfSquares(signals, predicted);
  const { means, sumsOfSquares } = columnMoments(signals);
  return sumsOfSquares.map((total, voxel) =>
    total > ROUNDING * signals.rows * means[voxel] ** 2 ? r2OfSums(residuals[voxel], total) : 0,
  );
}

/** A general linear model of images. `Maps` is one image, or a list with one for each run. */
export abstract class BaseGlm<
  Table extends OptionTable,
  State extends { readonly masker: AnyMasker },
  Img extends LoadedImage,
  Maps extends Img | Img[],
> extends Estimator<Table, State> {
  /**
   * An HTML page with each contrast's thresholded map and clusters, the design and a methods paragraph.
   * @param contrasts - the contrasts to show, or all the options
   * @example await model.generateReport('face - house', { heightControl: 'fdr', alpha: 0.05 });
   */
  generateReport(contrasts?: RunContrasts | ReportOptions<'glm'>, options?: ReportOptions<'glm'>): Promise<Report> {
    const userOptions = withLeading('contrasts', contrasts, options) as ReportOptions<'glm'>;
    return this.report('glm', (state) => this.reportRecord(state), userOptions);
  }

  /** The fitted masker, which turns images into the model's voxels or regions, and back. */
  get masker_(): AnyMasker {
    return this.stateFor('masker_').masker;
  }

  /** The mask that was used; `null` for a masker of regions that has no mask. */
  get maskImg_(): Img | null {
    return this.stateFor('maskImg_').masker.maskImg_ as Img | null;
  }

  /** The fitted values, in the units of the data, with a volume for each row of the design. Needs `minimizeMemory: false`. */
  get predicted_(): Maps {
    return this.diagnosticMaps('predicted_', (fit, { baseline }) => fromPercent(predict(fit), baseline, false));
  }

  /** The masked and smoothed data minus `predicted_`. Needs `minimizeMemory: false`. */
  get residuals_(): Maps {
    return this.diagnosticMaps('residuals_', (fit, { signals: { data }, baseline }) => {
      const residuals = predict(fit);
      for (let index = 0; index < data.length; index++) residuals.data[index] = data[index] - residuals.data[index];
      return fromPercent(residuals, baseline, true);
    });
  }

  /** R², the fraction of each voxel's variance that the whole design explains. Needs `minimizeMemory: false`. */
  get rSquare_(): Maps {
    return this.diagnosticMaps(
      'rSquare_',
      (fit, { signals }) => new Matrix(1, signals.columns, rSquared(signals, predict(fit))),
    );
  }

  /** @internal `member` names the attribute in messages. */
  protected abstract diagnosticMaps(member: string, diagnostic: Diagnostic): Maps;

  /** @internal What the report reads. It must depend on `state` alone, since the model may be fitted again meanwhile. */
  protected abstract reportRecord(state: State): ReportRecord<'glm'>;
}
