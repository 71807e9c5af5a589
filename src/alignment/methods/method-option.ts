// The option that chooses a method: by either of fmralign's names, as an instance, or as the user's own.
import * as v from 'valibot';
import { option } from '../../core/options.js';
import { showList } from '../../core/wording.js';
import type { ParcelLayout } from '../layout.js';
import type { FittedAlignment, Transformation } from '../transformation.js';
import type { CustomMethod } from '../solvers/custom.js';
import type { SolverSpec } from '../solvers/spec.js';
import { DetSRM, Procrustes, RidgeAlignment } from './linear.js';
import { AlignmentMethod, type DataContext } from './method.js';
import { DiagonalAlignment, Identity, PermutationAlignment } from './one-to-one.js';
import { OptimalTransport, SparseUOT } from './transport.js';

const METHODS = {
  identity: Identity,
  procrustes: Procrustes,
  scaled_orthogonal: Procrustes,
  ridge: RidgeAlignment,
  ridge_cv: RidgeAlignment,
  ot: OptimalTransport,
  optimal_transport: OptimalTransport,
  sparseuot: SparseUOT,
  permutation: PermutationAlignment,
  diagonal: DiagonalAlignment,
  srm: DetSRM,
};

export type MethodName = keyof typeof METHODS;
export type LibraryMethod = InstanceType<(typeof METHODS)[MethodName]>;
export type Method = LibraryMethod | CustomMethod;

const NAMES = Object.keys(METHODS) as MethodName[];

export const methodOption = option<MethodName | Method>(
  v.union([
    v.picklist(NAMES),
    v.custom<Method>((value) => typeof value === 'object' && v.is(v.object({ fit: v.function() }), value)),
  ]),
  'identity',
  `one of ${showList(NAMES, NAMES.length)}, or an object with fit and transform, such as new Procrustes()`,
);

/** A user's subclass may override anything, so it counts as their own method. */
function isLibraryMethod(method: Method): method is LibraryMethod {
  return method instanceof AlignmentMethod && Object.hasOwn(method.constructor, 'savedAs');
}

/** One of the library's methods is cloned, so that later changes to it do not reach a fitted model. */
export function methodOf(choice: MethodName | Method): Method {
  if (typeof choice === 'string') return new METHODS[choice]();
  return isLibraryMethod(choice) ? choice.clone() : choice;
}

export async function solverSpecOf(method: Method, setting: DataContext): Promise<SolverSpec> {
  return isLibraryMethod(method) ? method.solverSpec(setting) : { name: 'own', settings: { method } };
}

/** The first name of one of the library's methods, or else the user's own object. */
export function nameOf(method: Method): MethodName | CustomMethod {
  return NAMES.find((name) => method.constructor === METHODS[name]) ?? method;
}

/** What was learnt on each parcel, as a fitted method. */
export function fittedMethods(
  method: Method,
  { parcels }: ParcelLayout,
  transformations: readonly Transformation[],
): (LibraryMethod | FittedAlignment)[] {
  return transformations.map((transformation, index) => {
    if ('custom' in transformation) return transformation.custom;
    const { from, to } = parcels[index];
    return (method as LibraryMethod).holding({ transformation, sourceColumns: from.length, targetColumns: to.length });
  });
}
