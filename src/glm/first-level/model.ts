import { OptionError, within } from '../../core/errors.js';
import { Estimator } from '../../core/estimator.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../../core/monitor.js';
import { resolveOptions } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Report, ReportRecord, ReportOptions } from '../../core/report.js';
import { show } from '../../core/wording.js';
import type { NiftiImage } from '../../image/nifti-image.js';
import type { LoadedImage } from '../../image/image-types.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { transposed } from '../../linalg/rearrange.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import type { Signals } from '../../maskers/paint.js';
import { parallelOf } from '../../parallel/map-tasks.js';
import { dofOf, factorDesign } from '../../stats/design.js';
import type { Table } from '../../tables/as-table.js';
import type { NamedMatrix } from '../../tables/index.js';
import { withLeading } from '../arguments.js';
import {
  contrastOption,
  runContrasts,
  statTypeOption,
  type RunContrasts,
  type StatType,
} from '../contrasts/definition.js';
import {
  drawOutputs,
  estimateContrast,
  fixedEffects,
  outputTypeOption,
  type Estimate,
  type Outputs,
  type OutputType,
} from '../contrasts/estimate.js';
import { notKept, predictedBy, residualsOf, rSquareOf } from '../diagnostics.js';
import { fitMasker } from '../masking.js';
import { fitRunTask, mapRuns, noiseModelOf, type RunFit } from './fit-run.js';
import { firstLevelOptions, fitOptions, type FirstLevelFitOptions, type FirstLevelOptions } from './options.js';
import { designsOf, openRuns, type RunImages } from './runs.js';
import { fromPercent, type Baseline } from './scaling.js';

const contrastOptions = {
  contrastDef: contrastOption,
  statType: statTypeOption,
  outputType: outputTypeOption,
  ...runOptions,
};

export interface ContrastOptions<Asked> extends RunOptions {
  readonly statType?: StatType;
  readonly outputType?: Asked;
}

interface State {
  readonly masker: AnyMasker;
  readonly designMatrices: NamedMatrix[];
  readonly fits: RunFit[];
  /** Whether the designs follow the options. The first saved models lack it. */
  readonly isFromEvents?: boolean;
}

/** The general linear model of one subject's runs, voxel by voxel. `Img` is the kind of image that it is fitted to. */
export class FirstLevelModel<Img extends LoadedImage = NiftiImage> extends Estimator<typeof firstLevelOptions, State> {
  static readonly savedAs: string = builtIn(this, 'FirstLevelModel');

  constructor(options: FirstLevelOptions = {}) {
    super(firstLevelOptions, options);
  }

  /** Each entry of a list of images is a run. The events may stand second, or among the options. */
  async fit(
    runImgs: RunImages,
    events?: Table | readonly Table[] | FirstLevelFitOptions | null,
    options?: FirstLevelFitOptions,
  ): Promise<this> {
    const data = resolveOptions('FirstLevelModel.fit', fitOptions, withLeading('events', events, options));
    const { options: settings, given } = this;
    const { verbose, minimizeMemory } = settings;
    const parallel = parallelOf(settings);
    return monitored({ ...data, verbose }, async (monitor) => {
      const runs = await openRuns(runImgs, data.sampleMasks, settings);
      const designMatrices = await designsOf(runs, data, { settings, given });
      const noise = noiseModelOf(settings, data.bins);
      const work = await Promise.all(
        runs.map(async (run, index) => {
          const design = await within(run.subject.series.name, () => factorDesign(designMatrices[index]));
          return { ...run, request: { design, noise, keepsData: !minimizeMemory } };
        }),
      );
      const subjects = runs.map(({ subject }) => subject);
      const masker = await fitMasker({ settings, given }, subjects, parallel, monitor);
      const fits = await mapRuns(fitRunTask, work, masker, settings, monitor);
      return this.fitted({ masker, designMatrices, fits, isFromEvents: data.designMatrices === null });
    });
  }

  /** The map of a contrast, with the runs combined by fixed effects. A p-value is that of the upper tail. */
  async computeContrast<Asked extends OutputType | 'all' = 'z_score'>(
    contrastDef: RunContrasts | (ContrastOptions<Asked> & { readonly contrastDef: RunContrasts }),
    options?: ContrastOptions<Asked>,
  ): Promise<Outputs<Asked, Img>> {
    const { masker } = this.stateFor('computeContrast');
    const userOptions = withLeading('contrastDef', contrastDef, options);
    const settings = resolveOptions('FirstLevelModel.computeContrast', contrastOptions, userOptions);
    const { contrastDef: contrast, statType, outputType } = settings;
    if (contrast === null) throw new OptionError("computeContrast needs a contrast, such as 'face - house'.");
    return monitored(settings, async (monitor) => {
      const estimate = await this.estimate(contrast, statType, monitor);
      return (await drawOutputs(
        estimate,
        outputType,
        (signals) => masker.inverseTransform(signals),
        monitor,
      )) as Outputs<Asked, Img>;
    });
  }

  /** @internal */
  async estimate(contrast: RunContrasts, statType: StatType, monitor: Monitor): Promise<Estimate> {
    const { fits } = this.stateFor('computeContrast');
    const designs = fits.map(({ design }) => design);
    const estimates: Estimate[] = [];
    for (const [run, weights] of (await runContrasts(contrast, designs, statType)).entries()) {
      const subject = `The contrast${typeof contrast === 'string' ? ` ${show(contrast)}` : ''}${fits.length > 1 ? ` in run ${run}` : ''}`;
      if (weights !== null) estimates.push(await estimateContrast(fits[run], weights, { statType, subject }, monitor));
      await monitor.report('contrast', run + 1, fits.length);
    }
    return fixedEffects(estimates);
  }

  /** A page with each contrast's thresholded map and clusters, the design and a methods paragraph. The contrasts may stand first. */
  generateReport(contrasts?: RunContrasts | ReportOptions<'glm'>, options?: ReportOptions<'glm'>): Promise<Report> {
    const recordOf = ({ masker, designMatrices, fits, isFromEvents }: State): ReportRecord<'glm'> => ({
      level: 'first',
      matrices: designMatrices,
      designs: fits.map(({ design }) => design),
      isFromEvents,
      masker: masker.record(),
      zMap: (contrast, more) => this.computeContrast(contrast, more),
    });
    return this.report('glm', recordOf, withLeading('contrasts', contrasts, options) as ReportOptions<'glm'>);
  }

  /** One for each run, without the censored volumes. */
  get designMatrices_(): NamedMatrix[] {
    return this.stateFor('designMatrices_').designMatrices;
  }

  get masker_(): AnyMasker {
    return this.stateFor('masker_').masker;
  }

  /** `null` for a masker of regions that has no mask. */
  get maskImg_(): Img | null {
    return this.stateFor('maskImg_').masker.maskImg_ as Img | null;
  }

  get nElements_(): number {
    return this.stateFor('nElements_').fits[0].noise.length;
  }

  /** The residual degrees of freedom of each run. */
  get dof_(): number[] {
    return this.stateFor('dof_').fits.map(({ design }) => dofOf(design));
  }

  /** For each run, the coefficients of the noise: a row for each lag, and a column for each voxel. */
  get arCoefficients_(): Matrix[] {
    return this.stateFor('arCoefficients_').fits.map(({ autoregression }) => transposed(autoregression));
  }

  /** For each run, in the units of the data. With `residuals_` it adds up to the masked and smoothed run. */
  get predicted_(): Img[] {
    return this.#drawn('predicted_', (fit, _, baseline) => {
      const predicted = predictedBy(fit);
      fromPercent(predicted, baseline, false);
      return predicted;
    });
  }

  get residuals_(): Img[] {
    return this.#drawn('residuals_', (fit, signals, baseline) => {
      const residuals = residualsOf(fit, signals);
      fromPercent(residuals, baseline, true);
      return residuals;
    });
  }

  /** For each run, the share of each voxel's variance that the whole design explains. */
  get rSquare_(): Img[] {
    return this.#drawn('rSquare_', (fit, signals) => new Matrix(1, signals.columns, rSquareOf(fit, signals)));
  }

  #drawn(member: string, compute: (fit: RunFit, signals: MatrixData, baseline: Baseline | null) => Signals): Img[] {
    const { masker, fits } = this.stateFor(member);
    return fits.map((fit) => {
      if (fit.data === null) throw notKept(member);
      return masker.inverseTransform(compute(fit, fit.data.signals, fit.data.baseline)) as Img;
    });
  }
}
