// The part that we use of ml-svm, which comes without types.

declare module 'ml-svm' {
  export default class SVM {
    constructor(options: {
      C: number;
      tol: number;
      maxIterations: number;
      whitening: boolean;
      random: () => number;
      kernel: { compute(a: number[], b: number[]): number };
    });
    readonly alphas: number[];
    readonly b: number;
    train(features: number[][], labels: number[]): void;
    supportVectors(): number[];
  }
}
