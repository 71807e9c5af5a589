// The parts that we use of packages that come without types.

declare module 'ml-regression' {
  export class SimpleLinearRegression {
    constructor(x: number[], y: number[]);
    readonly slope: number;
    readonly intercept: number;
    score(x: number[], y: number[]): { r: number };
  }
}
