import { DataError, OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { Labels } from '../core/labels.js';
import { optional, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Report, ReportOptions } from '../core/report.js';
import { show } from '../core/wording.js';
import type { AnyImages, ImageOf } from '../image/image-types.js';
import { isMatrixLike, type Matrix, type MatrixLike } from '../linalg/matrix.js';
import { openSubject } from '../maskers/subjects.js';
import { cohortOptions, extrasOf, type ParcelMasker } from '../parcellation/cohort.js';
import { imageOf, imageOptions, prepareImages, readSignals, refuseExtras, warnOfImageOptions } from './images.js';
import { checkedMatrix, checkSameShape, checkVoxels, warnOfEmptyParcels, workingCopies } from './inputs.js';
import { labelsOption, labelsUsed, layoutOf, type Layout } from './layout.js';
import type { Mapping } from './mapping.js';
import { fittedMethods, methodOf, methodOption, nameOf, recipeOf, type Method } from './methods/catalogue.js';
import { isClusteringMethod } from './parcels.js';
import { alignTo, carry } from './piecewise.js';
import { runningOptions, whileRunning, type Running } from './running.js';

const pairwiseOptions = {
  method: methodOption,
  /** Another name for `method`, as in `TemplateAlignment`. */
  alignmentMethod: optional(methodOption.schema, methodOption.expects),
  labels: labelsOption,
  ...imageOptions,
  ...runningOptions,
};

export type PairwiseAlignmentOptions = Options<typeof pairwiseOptions>;
type CallOptions = Options<typeof cohortOptions>;
type Call = Resolved<typeof cohortOptions>;
type Data = MatrixLike | AnyImages;
type Aligned<Input> = Input extends MatrixLike ? Matrix : ImageOf<Input>;

interface State {
  readonly method: Method;
  /** `null` after a fit to matrices. */
  readonly masker: ParcelMasker | null;
  readonly parcellations: readonly Labels[];
  readonly layout: Layout;
  readonly mappings: readonly Mapping[];
}

/** Carries one subject's data to another's space, parcel by parcel. It takes matrices of samples × voxels, or images. */
export class PairwiseAlignment extends Estimator<typeof pairwiseOptions, State> {
  static readonly savedAs: string = builtIn(this, 'PairwiseAlignment');

  constructor(options: PairwiseAlignmentOptions = {}) {
    super(pairwiseOptions, options);
  }

  /** Both have the same samples, in the same order. `confounds` and `sampleMask` are lists of two. */
  async fit(source: Data, target: Data, options: CallOptions = {}): Promise<this> {
    return this.#running('fit', options, async (call, running) =>
      this.fitted(await this.#learn(source, target, call, running)),
    );
  }

  /** Other samples of the source, in the target's space: a matrix for a matrix, and an image for images. */
  async transform<Input extends Data>(data: Input, options: CallOptions = {}): Promise<Aligned<Input>> {
    const state = this.stateFor('transform');
    return this.#running('transform', options, (call, running) => this.#carry(state, data, call, running));
  }

  async fitTransform<Input extends Data>(
    source: Input,
    target: Data,
    options: CallOptions = {},
  ): Promise<Aligned<Input>> {
    return this.#running('fitTransform', options, async (call, running) => {
      const state = await this.#learn(source, target, call, running);
      const [own] = extrasOf('PairwiseAlignment.fitTransform', ['source', 'target'], call);
      const aligned = await this.#carry(state, source, { ...call, ...own }, running);
      this.fitted(state);
      return aligned;
    });
  }

  /** A page with the mappings and a methods paragraph; given `heldOut` samples, also with what the alignment gains. */
  generateReport(options: ReportOptions<'alignment'> = {}): Promise<Report> {
    return this.report('alignment', (state) => ({ ...state, mappings: [state.mappings], target: 'pair' }), options);
  }

  /** The fitted method of each parcel, in the order of the sorted labels, and bag after bag. */
  get fit_(): ReturnType<typeof fittedMethods> {
    const { method, layout, mappings } = this.stateFor('fit_');
    return fittedMethods(method, layout, mappings);
  }

  /** The parcel of each voxel, in the first bag. */
  get labels_(): Labels {
    const { parcellations, layout } = this.stateFor('labels_');
    return labelsUsed(parcellations, layout);
  }

  get method_(): ReturnType<typeof nameOf> {
    return nameOf(this.stateFor('method_').method);
  }

  /** `null` after a fit to matrices. */
  get masker_(): ParcelMasker | null {
    return this.stateFor('masker_').masker;
  }

  /** @internal */
  protected override checkTogether({
    method,
    alignmentMethod,
    labels,
    nPieces,
    clustering,
  }: Resolved<typeof pairwiseOptions>): void {
    if (alignmentMethod !== null && method !== methodOption.default && method !== alignmentMethod)
      throw new OptionError(
        `PairwiseAlignment: method is ${show(method)} and alignmentMethod is ${show(alignmentMethod)}, but they are one option. Set only one.`,
      );
    if (labels !== null && (nPieces > 1 || !isClusteringMethod(clustering)))
      throw new OptionError(
        'PairwiseAlignment: labels gives the parcels, and so does nPieces or an atlas as clustering. Set only one.',
      );
  }

  async #learn(source: Data, target: Data, call: Call, running: Running): Promise<State> {
    const settings = this.options;
    const given = this.given;
    const method = methodOf(settings.alignmentMethod ?? settings.method);
    if (isMatrixLike(source) || isMatrixLike(target)) {
      refuseExtras(call);
      return this.#learnFromMatrices(method, source, target, running);
    }
    const extras = extrasOf('PairwiseAlignment.fit', ['source', 'target'], call);
    const subjects = [await openSubject(source, 'the source'), await openSubject(target, 'the target')];
    const { masker, signals, parcellations, aligner } = await prepareImages(
      { settings, given, method, labels: settings.labels, clustered: ([first]) => first },
      { subjects, extras },
      running,
    );
    const [from, to] = workingCopies(signals);
    const [mappings] = await alignTo(aligner, [from], to);
    return { method, masker, parcellations, layout: aligner.layout, mappings };
  }

  async #learnFromMatrices(method: Method, X: Data, Y: Data, running: Running): Promise<State> {
    const { labels, nPieces, clustering } = this.options;
    const [source, target] = workingCopies([checkedMatrix(X, 'source'), checkedMatrix(Y, 'target')]);
    checkSameShape([source, target]);
    if (nPieces > 1 || !isClusteringMethod(clustering))
      throw new OptionError(
        'nPieces and clustering find parcels in images. For matrices, give the parcel of each column as labels.',
      );
    warnOfImageOptions(this.given);
    const parcellations = labels === null ? [] : [labels];
    const layout = layoutOf(parcellations, source.columns);
    const recipe = await recipeOf(method, {
      samples: source.rows,
      voxels: source.columns,
      mask: null,
      monitor: running.monitor,
    });
    warnOfEmptyParcels(layout, [source, target]);
    const [mappings] = await alignTo({ recipe, layout, ...running }, [source], target);
    return { method, masker: null, parcellations, layout, mappings };
  }

  async #carry<Input extends Data>(
    { masker, layout, mappings }: State,
    data: Input,
    call: Call,
    running: Running,
  ): Promise<Aligned<Input>> {
    if (isMatrixLike(data)) {
      refuseExtras(call);
      const signals = checkedMatrix(data, 'data');
      checkVoxels(signals, layout.sourceColumns, 'the source that PairwiseAlignment was fitted to');
      return (await carry(layout, mappings, signals, running)) as Aligned<Input>;
    }
    if (masker === null)
      throw new DataError(
        `PairwiseAlignment was fitted to matrices, so it has no mask to read ${show(data)} with. Give a matrix, or fit to images.`,
      );
    const scans = {
      subjects: [await openSubject(data)],
      extras: extrasOf('PairwiseAlignment.transform', 'data', call),
    };
    const [signals] = await readSignals(masker, scans, running);
    return imageOf(
      masker,
      await carry(layout, mappings, signals, running),
      scans.subjects[0].series.isFlat,
    ) as Aligned<Input>;
  }

  #running<Result>(
    member: string,
    options: CallOptions,
    work: (call: Call, running: Running) => Promise<Result>,
  ): Promise<Result> {
    const call = resolveOptions(`PairwiseAlignment.${member}`, cohortOptions, options);
    return whileRunning(this.options, call, (running) => work(call, running));
  }
}
