import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { monitored, runOptions, verboseOption, type RunOptions } from '../core/monitor.js';
import { choice, integerFrom, resolveOptions, wholeNumber, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import { show } from '../core/wording.js';
import { countComponents } from '../image/mask-graph.js';
import { Matrix, type MatrixLike } from '../linalg/matrix.js';
import { linkFreely } from './clustering/free-linkage.js';
import { linkAlong } from './clustering/graph-linkage.js';
import { checkClusterCount, checkGraph, connectivityOption, type Request } from './clustering/graph.js';
import { childrenOf, cutTree, LINKAGES, piecesOf, type Tree } from './clustering/tree.js';
import { checkedMatrix } from './matrix-input.js';

const agglomerativeOptions = {
  nClusters: wholeNumber(1, 2),
  linkage: choice(LINKAGES, 'ward'),
  metric: choice(['euclidean'], 'euclidean'),
  /** Which rows may be joined. Without it, any two may. */
  connectivity: connectivityOption,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

interface State {
  readonly tree: Tree;
  readonly clusters: number;
}

/** The labels of a cut that a user asked for. */
export function checkedCut(tree: Tree, wanted: unknown, subject: Pick<Request, 'owner' | 'unit'>): Int32Array {
  if (!v.is(integerFrom(1), wanted))
    throw new OptionError(`cut was given ${show(wanted)}. Give a whole number, 1 or more.`);
  checkClusterCount({ ...subject, option: "cut's number", wanted: wanted as number }, tree.leaves, piecesOf(tree));
  return cutTree(tree, wanted as number);
}

const ROWS = { owner: 'X', unit: 'rows' };

/** Clusters the rows of a matrix by joining the closest two clusters, over and over. It keeps the whole tree. */
export class AgglomerativeClustering extends Estimator<typeof agglomerativeOptions, State> {
  static readonly savedAs: string = builtIn(this, 'AgglomerativeClustering');

  constructor(options: Options<typeof agglomerativeOptions> = {}) {
    super(agglomerativeOptions, options);
  }

  async fit(X: MatrixLike, options: RunOptions = {}): Promise<this> {
    const run = resolveOptions('AgglomerativeClustering.fit', runOptions, options);
    const { nClusters, linkage, connectivity, verbose } = this.options;
    const points = checkedMatrix(X);
    const graph = connectivity && checkGraph(connectivity, points.rows, 'row');
    checkClusterCount(
      { ...ROWS, option: 'nClusters', wanted: nClusters },
      points.rows,
      graph ? countComponents(graph) : 1,
    );
    return monitored({ ...run, verbose }, async (monitor) => {
      const tree = await (graph ? linkAlong(points, graph, linkage, monitor) : linkFreely(points, linkage, monitor));
      return this.fitted({ tree, clusters: nClusters });
    });
  }

  async fitPredict(X: MatrixLike, options: RunOptions = {}): Promise<Int32Array> {
    return (await this.fit(X, options)).labels_;
  }

  /** The labels for another number of clusters. */
  cut(nClusters: number): Int32Array {
    return checkedCut(this.stateFor('cut').tree, nClusters, ROWS);
  }

  /** Each row's cluster, from 0, numbered in the order of their first rows. */
  get labels_(): Int32Array {
    const { tree, clusters } = this.stateFor('labels_');
    return cutTree(tree, clusters);
  }

  get nClusters_(): number {
    return this.stateFor('nClusters_').clusters;
  }

  get nLeaves_(): number {
    return this.stateFor('nLeaves_').tree.leaves;
  }

  get nConnectedComponents_(): number {
    return piecesOf(this.stateFor('nConnectedComponents_').tree);
  }

  /** A row for each merge, with the two nodes that it joined. Node `nLeaves_` + m is the result of merge m. */
  get children_(): Matrix {
    const { tree } = this.stateFor('children_');
    return new Matrix(tree.first.length, 2, childrenOf(tree));
  }

  /** The distance at each merge. */
  get distances_(): Float64Array {
    return this.stateFor('distances_').tree.distances;
  }
}
