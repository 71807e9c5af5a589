// The loss of logistic regression for any number of classes. Each class has an array of outputs, one for each sample.
// Two classes have one array between them, and the output of the other class is 0.
import { argmax } from '../core/arrays.js';
import type { TrainingSet } from './formulation.js';

/** A curvature of exactly 0 could not be inverted. */
const MIN_CURVATURE = 1e-20;

/** The derivatives by the outputs. */
export interface SoftmaxDerivatives {
  readonly probabilities: Float64Array[];
  readonly negativeGradient: Float64Array[];
  /** The diagonal of the Hessian. */
  readonly curvatures: Float64Array[];
  hessianTimes(changes: Float64Array[]): Float64Array[];
}

/** Turns outputs into exp(output − outputs[top]), and returns their sum without that of `top`, which is 1. */
function exponentiate(outputs: Float64Array, top: number): number {
  let others = 0;
  for (let k = 0; k < outputs.length; k++) if (k !== top) others += outputs[k] = Math.exp(outputs[k] - outputs[top]);
  outputs[top] = 1;
  return others;
}

/** −C Σ weight · log softmax(outputs)[class] */
export class SoftmaxLoss {
  /** C times the weight of each sample. */
  readonly weights: Float64Array;
  readonly #classOf: Int32Array;
  /** The outputs of one sample, which `exponentiate` overwrites. */
  readonly #terms: Float64Array;

  constructor(trainingSets: readonly TrainingSet[], C: number) {
    this.weights = trainingSets[0].weights.map((weight) => C * weight);
    this.#classOf = new Int32Array(this.weights.length).fill(1);
    trainingSets.forEach(({ targets }, k) => {
      for (let sample = 0; sample < targets.length; sample++) if (targets[sample] > 0) this.#classOf[sample] = k;
    });
    this.#terms = new Float64Array(Math.max(2, trainingSets.length));
  }

  /** Its value at outputs + size · changes. */
  along(outputs: Float64Array[], size: number, changes: Float64Array[]): number {
    const terms = this.#terms;
    let total = 0;
    for (let sample = 0; sample < this.weights.length; sample++) {
      terms[1] = 0;
      for (let k = 0; k < outputs.length; k++) terms[k] = outputs[k][sample] + size * changes[k][sample];
      const actual = terms[this.#classOf[sample]];
      const top = argmax(terms);
      const shortfall = terms[top] - actual;
      total += this.weights[sample] * (shortfall + Math.log1p(exponentiate(terms, top)));
    }
    return total;
  }

  derivatives(outputs: Float64Array[]): SoftmaxDerivatives {
    const { weights } = this;
    const terms = this.#terms;
    const allocate = (): Float64Array[] => outputs.map(() => new Float64Array(weights.length));
    const probabilities = allocate();
    const negativeGradient = allocate();
    const curvatures = allocate();
    for (let sample = 0; sample < weights.length; sample++) {
      terms[1] = 0;
      for (let k = 0; k < outputs.length; k++) terms[k] = outputs[k][sample];
      const top = argmax(terms);
      const others = exponentiate(terms, top);
      for (let k = 0; k < outputs.length; k++) {
        const p = (probabilities[k][sample] = terms[k] / (1 + others));
        // 1 − p would be all rounding error for a p near 1.
        const complement = k === top ? others / (1 + others) : 1 - p;
        negativeGradient[k][sample] = weights[sample] * (k === this.#classOf[sample] ? complement : -p);
        curvatures[k][sample] = weights[sample] * Math.max(p * complement, MIN_CURVATURE);
      }
    }
    const hessianTimes = (changes: Float64Array[]): Float64Array[] => {
      const expected = new Float64Array(weights.length);
      probabilities.forEach((p, k) => {
        const change = changes[k];
        for (let sample = 0; sample < p.length; sample++) expected[sample] += p[sample] * change[sample];
      });
      return probabilities.map((p, k) => {
        const product = changes[k].slice();
        for (let sample = 0; sample < p.length; sample++) {
          product[sample] = weights[sample] * p[sample] * (product[sample] - expected[sample]);
        }
        return product;
      });
    };
    return { probabilities, negativeGradient, curvatures, hessianTimes };
  }
}
