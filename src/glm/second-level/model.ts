import { OptionError } from '../../core/errors.js';
import { Estimator } from '../../core/estimator.js';
import { monitored, runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { resolveOptions, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Report, ReportRecord, ReportOptions } from '../../core/report.js';
import { warn } from '../../core/warnings.js';
import { showList } from '../../core/wording.js';
import type { NiftiImage } from '../../image/nifti-image.js';
import type { LoadedImage } from '../../image/image-types.js';
import { Matrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import type { AnyMasker } from '../../maskers/embedded.js';
import type { Signals } from '../../maskers/paint.js';
import { fitLinearModel, type LinearFit } from '../../stats/autoregression.js';
import { dofOf, factorDesign, type Design } from '../../stats/design.js';
import type { Table } from '../../tables/as-table.js';
import type { NamedMatrix } from '../../tables/index.js';
import { withLeading } from '../arguments.js';
import {
  contrastMatrix,
  contrastOption,
  statTypeOption,
  type RunContrasts,
  type StatType,
} from '../contrasts/definition.js';
import {
  drawOutputs,
  estimateContrast,
  outputTypeOption,
  type Outputs,
  type OutputType,
} from '../contrasts/estimate.js';
import { notKept, predictedBy, residualsOf, rSquareOf } from '../diagnostics.js';
import { firstLevelOptions } from '../first-level/options.js';
import { maskingOptions } from '../masking.js';
import { effectMaps, groupDesign, groupOptions, openGroup, type SecondLevelInput, type Source } from './inputs.js';
import { groupMasker, maskedMaps } from './masking.js';

const { minimizeMemory, reports, nJobs, executor } = firstLevelOptions;

/** The fit is too quick for threads, so `nJobs` and `executor` change nothing. */
const secondLevelOptions = { ...maskingOptions, minimizeMemory, reports, nJobs, executor, verbose: verboseOption };
const fitOptions = { ...groupOptions, ...runOptions };

export const groupContrastOptions = {
  /** It may be left out if the design has one column. */
  secondLevelContrast: contrastOption,
  /** The contrast to compute in each first-level model, or the `map_name` in a table of maps. */
  firstLevelContrast: contrastOption,
};

const contrastOptions = {
  ...groupContrastOptions,
  secondLevelStatType: statTypeOption,
  outputType: outputTypeOption,
  ...runOptions,
};

export type SecondLevelOptions = Options<typeof secondLevelOptions>;

export interface GroupContrastOptions<Asked> extends RunOptions, Options<typeof groupContrastOptions> {
  readonly secondLevelStatType?: StatType;
  readonly outputType?: Asked;
}

interface GroupFit extends LinearFit {
  readonly data: MatrixData | null;
}

interface State {
  readonly masker: AnyMasker;
  readonly designMatrix: NamedMatrix;
  readonly design: Design;
  readonly subjectLabels: string[] | null;
  /** Maps are fitted at once. Models and tables wait for a first-level contrast. */
  readonly input: Source | { readonly kind: 'fitted'; readonly fit: GroupFit };
  readonly keepsData: boolean;
}

export async function groupContrast(contrast: RunContrasts | null, names: readonly string[]): Promise<Matrix> {
  if (contrast !== null || names.length === 1) return contrastMatrix(contrast ?? [1], names);
  throw new OptionError(
    `The design has the columns ${showList(names, 40)}. Say which to test with secondLevelContrast.`,
  );
}

async function fitMaps(
  { masker, design, keepsData }: Pick<State, 'masker' | 'design' | 'keepsData'>,
  source: Source,
  contrast: RunContrasts | null,
  monitor: Monitor,
): Promise<GroupFit> {
  const data = await maskedMaps(masker, await effectMaps(source, contrast, monitor), monitor);
  const fit = await fitLinearModel(design, data, { order: 0, bins: 1 }, monitor);
  return { ...fit, data: keepsData ? plainMatrix(data) : null };
}

/** Least squares across subjects, voxel by voxel. `Img` is the kind of image that it is fitted to. */
export class SecondLevelModel<Img extends LoadedImage = NiftiImage> extends Estimator<
  typeof secondLevelOptions,
  State
> {
  static readonly savedAs: string = builtIn(this, 'SecondLevelModel');

  /** The fit for the latest first-level contrast, which the predictions and residuals describe. */
  #latest: { state: State; fit: GroupFit } | null = null;

  constructor(options: SecondLevelOptions = {}) {
    super(secondLevelOptions, options);
  }

  /** Without confounds or a design, the model is the group's mean. The confounds may stand second. */
  async fit(
    input: SecondLevelInput,
    confounds?: Table | Options<typeof fitOptions> | null,
    options?: Options<typeof fitOptions>,
  ): Promise<this> {
    const data = resolveOptions('SecondLevelModel.fit', fitOptions, withLeading('confounds', confounds, options));
    const { options: settings, given } = this;
    return monitored({ ...data, verbose: settings.verbose }, async (monitor) => {
      const group = await openGroup(input, data);
      const { source, labels: subjectLabels } = group;
      const designMatrix = (await groupDesign(group, data)).clone();
      const design = factorDesign(designMatrix);
      const masker = await groupMasker(source, { settings, given }, monitor);
      const parts = { masker, designMatrix, design, subjectLabels, keepsData: !settings.minimizeMemory };
      const fit = source.kind === 'maps' ? await fitMaps(parts, source, null, monitor) : null;
      await monitor.report('fitting', 1, 1);
      return this.fitted({ ...parts, input: fit === null ? source : { kind: 'fitted', fit } });
    });
  }

  /** A p-value is that of the upper tail. */
  async computeContrast<Asked extends OutputType | 'all' = 'z_score'>(
    secondLevelContrast?: RunContrasts | GroupContrastOptions<Asked> | null,
    options?: GroupContrastOptions<Asked>,
  ): Promise<Outputs<Asked, Img>> {
    const state = this.stateFor('computeContrast');
    const { masker, design, input } = state;
    const userOptions = withLeading('secondLevelContrast', secondLevelContrast, options);
    const settings = resolveOptions('SecondLevelModel.computeContrast', contrastOptions, userOptions);
    const { firstLevelContrast, secondLevelStatType: statType, outputType } = settings;
    if (input.kind === 'fitted' && firstLevelContrast !== null)
      warn('VOXLEARN_IGNORED_OPTION', 'The input is maps, so firstLevelContrast has no effect.');
    return monitored({ ...settings, verbose: this.options.verbose }, async (monitor) => {
      const contrast = await groupContrast(settings.secondLevelContrast, design.names);
      const fit = input.kind === 'fitted' ? input.fit : await fitMaps(state, input, firstLevelContrast, monitor);
      const estimate = await estimateContrast(
        fit,
        contrast,
        { statType, subject: 'The second-level contrast' },
        monitor,
      );
      this.#latest = state.keepsData ? { state, fit } : null;
      return (await drawOutputs(
        estimate,
        outputType,
        (signals) => masker.inverseTransform(signals),
        monitor,
      )) as Outputs<Asked, Img>;
    });
  }

  /** A page with each contrast's thresholded map and clusters, the design and a methods paragraph. The contrasts may stand first. */
  generateReport(contrasts?: RunContrasts | ReportOptions<'glm'>, options?: ReportOptions<'glm'>): Promise<Report> {
    const recordOf = ({ masker, designMatrix, design }: State): ReportRecord<'glm'> => ({
      level: 'second',
      matrices: [designMatrix],
      designs: [design],
      masker: masker.record(),
      zMap: (contrast, more) => this.computeContrast(contrast, more),
    });
    return this.report('glm', recordOf, withLeading('contrasts', contrasts, options) as ReportOptions<'glm'>);
  }

  /** One row for each subject, in the order of `subjectLabels_`. */
  get designMatrix_(): NamedMatrix {
    return this.stateFor('designMatrix_').designMatrix;
  }

  /** `null` if the input has no labels. */
  get subjectLabels_(): string[] | null {
    return this.stateFor('subjectLabels_').subjectLabels;
  }

  get masker_(): AnyMasker {
    return this.stateFor('masker_').masker;
  }

  get maskImg_(): Img | null {
    return this.stateFor('maskImg_').masker.maskImg_ as Img | null;
  }

  get nElements_(): number {
    return this.stateFor('nElements_').masker.getFeatureNamesOut().length;
  }

  /** The residual degrees of freedom. */
  get dof_(): number {
    return dofOf(this.stateFor('dof_').design);
  }

  /** One volume for each subject. */
  get predicted_(): Img {
    return this.#drawn('predicted_', predictedBy);
  }

  get residuals_(): Img {
    return this.#drawn('residuals_', residualsOf);
  }

  get rSquare_(): Img {
    return this.#drawn('rSquare_', (fit, data) => new Matrix(1, data.columns, rSquareOf(fit, data)));
  }

  #drawn(member: string, compute: (fit: GroupFit, data: MatrixData) => Signals): Img {
    const state = this.stateFor(member);
    if (!state.keepsData) throw notKept(member);
    const fit =
      state.input.kind === 'fitted' ? state.input.fit : this.#latest?.state === state ? this.#latest.fit : null;
    if (!fit?.data) throw new OptionError(`${member} describes one first-level contrast. Call computeContrast first.`);
    return state.masker.inverseTransform(compute(fit, fit.data)) as Img;
  }
}
