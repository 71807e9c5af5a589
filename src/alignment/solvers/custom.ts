// Fits a user's own method, and checks that one parcel's fit leaves another's alone.
import { OptionError } from '../../core/errors.js';
import { show } from '../../core/wording.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { applyOwn, type FittedAlignment } from '../transformation.js';
import type { AlignmentSolver } from './solver.js';

/** `fit` gives an object with `transform`, or fits in place. It is called on a copy, once for each parcel and subject. */
export interface CustomMethod extends Partial<FittedAlignment> {
  fit(source: Matrix, target: Matrix): unknown;
  /** Without it, the copy has the same class and the same fields. */
  clone?(): CustomMethod;
}

export interface OwnSettings {
  readonly method: CustomMethod;
  /** The first fit, until a second has shown that it still gives what it gave. */
  witness?: { own: FittedAlignment; source: MatrixData; result: Matrix } | null;
}

const WAY_OUT = 'Give it a clone method, or return a new object with transform from fit.';

async function fitCopy(method: CustomMethod, source: MatrixData, target: MatrixData): Promise<FittedAlignment> {
  const copy =
    method.clone?.() ??
    Object.assign(Object.create(Object.getPrototypeOf(method) as object | null) as CustomMethod, method);
  let model: unknown;
  try {
    model = (await copy.fit(Matrix.from(source), Matrix.from(target))) ?? copy;
  } catch (cause) {
    if (
      method.clone !== undefined ||
      !(cause instanceof TypeError && /private member|Receiver must be/.test(cause.message))
    )
      throw cause;
    throw new OptionError(
      'The method has private fields, so it cannot be copied for each parcel. Give it a clone method.',
      { cause },
    );
  }
  if (typeof (Object(model) as Partial<FittedAlignment>).transform === 'function') return model as FittedAlignment;
  throw new OptionError(
    `The method's fit gave ${show(model)}. It must give an object with transform, or fit in place.`,
  );
}

export const own: AlignmentSolver<OwnSettings> = {
  cost: () => ({ workingBytes: 0, resultBytes: 0, operations: 0 }),
  async fit(source, target, settings) {
    const fitted = await fitCopy(settings.method, source, target);
    const { witness } = settings;
    if (witness === undefined) {
      settings.witness = {
        own: fitted,
        source: Matrix.from(source),
        result: Matrix.from(await applyOwn(fitted, source)),
      };
    } else if (witness !== null) {
      settings.witness = null;
      const again = await applyOwn(witness.own, witness.source).catch(() => null);
      if (again === null || again.data.some((value, index) => value !== witness.result.data[index]))
        throw new OptionError(
          `The method keeps what it learns in one place, so each fit overwrites the one before. ${WAY_OUT}`,
        );
    }
    return { custom: fitted };
  },
};
