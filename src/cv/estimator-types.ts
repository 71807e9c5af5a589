// Types that follow from an estimator's own, for those that wrap one: pipelines and searches.
import type { LabelOf } from '../core/labels.js';
import type { EstimatorType } from '../core/protocol.js';
import type { Matrix, MatrixLike } from '../linalg/matrix.js';
import type { ApplyOptions } from './dataset.js';

/** What its `fit` takes as `X`; `unknown` if it does not say. */
export type InputOf<Model> = Model extends { fit(X: infer Input, ...rest: never[]): unknown }
  ? [Input] extends [never]
    ? unknown
    : unknown extends Input
      ? unknown
      : NonNullable<Input>
  : unknown;

/** `'classifier'` or `'regressor'`, as far as its type tells. */
export type TypeOf<Model> = Model extends { readonly estimatorType: infer Type extends EstimatorType }
  ? Type
  : EstimatorType | undefined;

/** What its `predict` resolves to. */
export type PredictionsOf<Model, Kind> = Model extends { readonly estimatorType: 'regressor' }
  ? Float64Array
  : Model extends { readonly estimatorType: 'classifier' }
    ? Kind[]
    : Kind[] | Float64Array;

/** What more is known of `predict` after a fit to `Y`: the type of the labels, or that there are many targets. */
export type FittedOn<Model, Y, Input = InputOf<Model>> = [Y] extends [MatrixLike]
  ? { predict(X: Input, options?: ApplyOptions): Promise<Matrix> }
  : Model extends { readonly estimatorType: 'classifier' }
    ? { predict(X: Input, options?: ApplyOptions): Promise<LabelOf<Y>[]> }
    : unknown;
