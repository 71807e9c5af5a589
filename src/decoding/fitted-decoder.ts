// What a decoder has learnt, and the attributes that show it.
import { DataError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { Label } from '../core/labels.js';
import type { OptionTable } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import type { Fold } from '../cv/splitter.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf, stackRows } from '../linalg/rearrange.js';
import type { AnyMasker, MaskerImage } from '../maskers/embedded.js';
import { maskerOf, type Preprocessing } from '../maskers/preprocessing.js';
import type { Usage } from '../maskers/record.js';
import type { LinearEffects } from '../models/cohorts/regression.js';
import type { DummyClassifier, DummyRegressor } from '../models/dummy.js';
import { featureCountOf, noWeightMap } from '../models/fitted-model.js';
import type { Scaling } from '../signal/scaling.js';
import type { Ensemble } from './ensemble.js';

/** The fields that may be missing are those that the first saved decoders lack. */
export type DecoderState = Ensemble &
  Preprocessing & {
    readonly scaling: Scaling | null;
    readonly classes: Label[] | null;
    readonly folds: Fold[];
    readonly screeningPercentile: number;
    readonly pattern?: Matrix | null;
    /** Whether the decision values are log-odds. */
    readonly isLogistic?: boolean;
    /** Present if the default grid was scaled to a target in large units. */
    readonly hasScaledGrid?: true;
    /** The run or subject of each sample. */
    readonly groups?: Label[] | null;
    readonly usage?: Usage;
    /** Present if `fit` was given confounds. */
    readonly confounds?: LinearEffects;
  };

/** The two maps of one class. */
export interface ClassMaps<Img> {
  /** What the model multiplies the signal by. A large weight may only cancel noise. */
  readonly weights: Img;
  /** How the signal changes with the model's output for this class (Haufe et al. 2014). */
  readonly pattern: Img;
}

/** A dummy estimator has `null` for its weights, as in nilearn. */
type UnlessDummy<Choice, Value> = [Choice] extends [`dummy_${string}` | DummyClassifier | DummyRegressor]
  ? null
  : Value;
type Images<Used extends AnyMasker, Choice> = UnlessDummy<Choice, Record<string, MaskerImage<Used>>>;
type RowsField = 'coef' | 'stdCoef' | 'pattern';

/** The fits whose user has been told of nilearn's signs. */
const warnedOfSigns = new WeakSet<DecoderState>();

export abstract class FittedDecoder<Table extends OptionTable, Used extends AnyMasker, Choice> extends Estimator<
  Table,
  DecoderState
> {
  /** The fitted masker, which turns images into the model's features, and weights back into images. */
  get masker_(): Used {
    return maskerOf(this.stateFor('masker_'), 'masker_') as Used;
  }

  /** The mask that was given, or computed. */
  get maskImg_(): Used['maskImg_'] {
    return maskerOf(this.stateFor('maskImg_'), 'maskImg_').maskImg_;
  }

  /** The number of features: voxels, vertices, regions or columns. */
  get nElements_(): number {
    return featureCountOf(this.stateFor('nElements_'));
  }

  /** The percentage of the features that `screeningPercentile` amounted to. */
  get screeningPercentile_(): number {
    return this.stateFor('screeningPercentile_').screeningPercentile;
  }

  /** The mean weights over folds, classes × features. For two classes there is one row, positive for `classes_[1]`. */
  get coef_(): UnlessDummy<Choice, Matrix> {
    return this.#rows('coef_', 'coef') as UnlessDummy<Choice, Matrix>;
  }

  /** One value for each row of `coef_`. */
  get intercept_(): UnlessDummy<Choice, Float64Array> {
    const state = this.stateFor('intercept_');
    return (state.coef === null ? this.#rows('intercept_', 'coef') : state.intercept) as UnlessDummy<
      Choice,
      Float64Array
    >;
  }

  /** The standard deviation of the weights over folds, with a row for every class. Folds overlap, so it is no standard error. */
  get stdCoef_(): UnlessDummy<Choice, Matrix> {
    const rows = this.#rows('stdCoef_', 'stdCoef');
    const isPair = this.stateFor('stdCoef_').classes?.length === 2;
    return (rows && isPair ? stackRows([rows.data, rows.data]) : rows) as UnlessDummy<Choice, Matrix>;
  }

  /** For each row of `coef_`, how much each feature changes per unit of the model's output (Haufe et al. 2014). */
  get pattern_(): UnlessDummy<Choice, Matrix> {
    return this.#rows('pattern_', 'pattern') as UnlessDummy<Choice, Matrix>;
  }

  /**
   * Each class's `weights` and activation `pattern` as images, positive where a higher signal speaks for that class,
   * however many classes there are. A regressor's are under `beta`. The pattern is the map to interpret.
   * @example await saveImg(decoder.maps_.face.pattern, 'face.nii.gz');
   */
  get maps_(): UnlessDummy<Choice, Record<string, ClassMaps<MaskerImage<Used>>>> {
    const weights = this.#images('maps_', 'coef', 'own class');
    if (weights === null) return null as never;
    const patterns =
      this.stateFor('maps_').pattern === undefined ? null : this.#images('maps_', 'pattern', 'own class');
    const mapsOf = (label: string): object =>
      patterns
        ? { weights: weights[label], pattern: patterns[label] }
        : Object.defineProperty({ weights: weights[label] }, 'pattern', {
            get: () => this.#rows('pattern', 'pattern'),
          });
    return Object.fromEntries(Object.keys(weights).map((label) => [label, mapsOf(label)])) as never;
  }

  /**
   * Each class's weights as an image, with nilearn's signs: of two classes, each one's image is positive for the *other*.
   * Prefer `maps_`.
   */
  get coefImg_(): Images<Used, Choice> {
    return this.#imagesAsInNilearn('coefImg_', 'coef');
  }

  /** `stdCoef_` as an image for each class. */
  get stdCoefImg_(): Images<Used, Choice> {
    return this.#images('stdCoefImg_', 'stdCoef', 'unsigned') as Images<Used, Choice>;
  }

  /** `pattern_` as images, with the names and the signs of `coefImg_`. Prefer `maps_`. */
  get patternImg_(): Images<Used, Choice> {
    return this.#imagesAsInNilearn('patternImg_', 'pattern');
  }

  /** The folds whose models were averaged. */
  get cv_(): Fold[] {
    return this.stateFor('cv_').folds;
  }

  /**
   * For each class and fold, the best score over the grid, for that class against the rest, on the samples that chose
   * it. It is optimistic, and it is not the multi-class accuracy: report `crossValScore` or `evaluateDecoder` instead.
   */
  get cvScores_(): Record<string, number[]> {
    return this.#byClass('cvScores_', ({ scores }, row) => scores[row]);
  }

  /** For each class, the value of each hyperparameter that each fold chose. */
  get cvParams_(): Record<string, Record<string, unknown[]>> {
    return this.#byClass('cvParams_', ({ params }, row) => params[row]);
  }

  /** The number of columns of `y`. */
  get nOutputs_(): number {
    this.stateFor('nOutputs_');
    return 1;
  }

  /** What a dummy estimator learnt: the shares of the rest and of the class, or its one value. `null` for every other. */
  get dummyOutput_(): Matrix | null {
    const state = this.stateFor('dummyOutput_');
    if (!('guessing' in state)) return null;
    const { output } = state.guessing;
    return output.length > 2 ? Matrix.from(Array.from(output, (share) => [1 - share, share])) : stackRows([output]);
  }

  #rows(member: string, field: RowsField): Matrix | null {
    const state = this.stateFor(member);
    const rows = state[field];
    if (rows === undefined)
      throw new DataError(`This decoder was saved without patterns, so it has no ${member}. Fit it again.`);
    if ('members' in state) throw noWeightMap(member);
    return rows;
  }

  /** Two classes share one row, which is positive for the second. `sign` says whom each class's image is positive for. */
  #images(
    member: string,
    field: RowsField,
    sign: 'own class' | 'other class' | 'unsigned',
  ): Record<string, unknown> | null {
    const rows = this.#rows(member, field);
    if (rows === null) return null;
    return this.#byClass(member, (state, row, code) => {
      const isNegated = state.classes?.length === 2 && sign === (code === 0 ? 'own class' : 'other class');
      return maskerOf(state, member).unmaskTraining(rowOf(rows, row).map((value) => (isNegated ? 0 - value : value)));
    });
  }

  #imagesAsInNilearn(member: string, field: RowsField): Images<Used, Choice> {
    const images = this.#images(member, field, 'other class');
    const state = this.stateFor(member);
    if (images !== null && state.classes?.length === 2 && !warnedOfSigns.has(state)) {
      warnedOfSigns.add(state);
      const [first, second] = state.classes.map(show);
      warn(
        'VOXLEARN_REVERSED_MAP',
        `With two classes, coefImg_ and patternImg_ have nilearn's signs: the image under ${first} is positive for ${second}, and the other way round. Use maps_[label].weights or maps_[label].pattern, which are positive for the class named.`,
      );
    }
    return images as Images<Used, Choice>;
  }

  #byClass<Value>(
    member: string,
    valueOf: (state: DecoderState, row: number, code: number) => Value,
  ): Record<string, Value> {
    const state = this.stateFor(member);
    const names = state.classes ?? ['beta'];
    return Object.fromEntries(
      names.map((label, code) => [String(label), valueOf(state, names.length === 2 ? 0 : code, code)]),
    );
  }
}
