// The solver of each method by name, so that a method can cross to a thread as that name and its settings.
import { diagonal, identity, permutation } from './one-to-one.js';
import { custom } from './custom.js';
import { procrustes } from './procrustes.js';
import { ridge } from './ridge.js';
import { sharedResponse } from './shared-response.js';
import type { AlignmentSolver } from './solver.js';
import { sparseTransport } from './sparse-transport.js';
import { transport } from './transport.js';

const SOLVERS = {
  identity,
  procrustes,
  ridge,
  ot: transport,
  sparseuot: sparseTransport,
  permutation,
  diagonal,
  srm: sharedResponse,
  custom,
};

type Name = keyof typeof SOLVERS;

export type SolverSpec = {
  [Each in Name]: {
    readonly name: Each;
    readonly settings: (typeof SOLVERS)[Each] extends AlignmentSolver<infer Settings> ? Settings : never;
  };
}[Name];

export function solverOf({ name }: SolverSpec): AlignmentSolver<SolverSpec['settings']> {
  return SOLVERS[name];
}
