// Agglomeration along the edges of a graph. As in scikit-learn, Ward's criterion is that of the whole clusters, while
// the other linkages look only at the pairs of points that an edge joins.
import type { Monitor } from '../../core/monitor.js';
import type { Connectivity } from '../../image/mask-graph.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { EdgeHeap } from './edge-heap.js';
import { Points } from './points.js';
import { LINKAGE_UPDATES, type Linkage, type Tree } from './tree.js';

const MERGES_PER_REPORT = 2048;
/** Among equal points the smaller clusters go first, or one would grow alone and be measured again at every step. */
const TIE_BREAK = 1e-200;

/** The distance between two points, by their numbers. */
type PointDistance = (a: number, b: number) => number;

/** The clusters so far, each named after one of its points, and the edges between them. */
class Agglomeration {
  readonly heap: EdgeHeap;
  /** Edge e has the ends 2e and 2e + 1. For each end, its cluster, and the next end in that cluster's list or −1. */
  readonly #owners: Int32Array;
  readonly #next: Int32Array;
  readonly #heads: Int32Array;
  readonly #degrees: Int32Array;
  readonly #sizes: Int32Array;

  constructor(
    private readonly points: Points,
    { nNodes, from, to }: Connectivity,
    private readonly linkage: Linkage,
    distance?: PointDistance,
  ) {
    this.#owners = new Int32Array(2 * from.length);
    this.#next = new Int32Array(2 * from.length);
    this.#heads = new Int32Array(nNodes).fill(-1);
    this.#degrees = new Int32Array(nNodes);
    this.#sizes = new Int32Array(nNodes).fill(1);
    const lengths = new Float64Array(from.length);
    for (let edge = 0; edge < from.length; edge++) {
      this.#attach(2 * edge, from[edge]);
      this.#attach(2 * edge + 1, to[edge]);
      lengths[edge] = distance ? distance(from[edge], to[edge]) : this.#wardDistance(from[edge], to[edge]);
    }
    this.heap = new EdgeHeap(lengths);
  }

  /** Joins the ends of an edge. The cluster with more neighbours survives, so that few edges have to move. */
  merge(edge: number): [survivor: number, absorbed: number] {
    const a = this.#owners[2 * edge];
    const b = this.#owners[2 * edge + 1];
    const survivor = this.#degrees[a] >= this.#degrees[b] ? a : b;
    const absorbed = a + b - survivor;
    const share = this.#sizes[absorbed] / (this.#sizes[absorbed] + this.#sizes[survivor]);
    this.#drop(edge);
    for (let end = this.#live(this.#heads[absorbed]); end >= 0;) {
      const following = this.#live(this.#next[end]);
      const duplicate = this.#edgeBetween(survivor, this.#owners[end ^ 1]);
      if (duplicate >= 0 && this.linkage !== 'ward') {
        this.heap.setLength(
          duplicate,
          LINKAGE_UPDATES[this.linkage](this.heap.lengthOf(end >> 1), this.heap.lengthOf(duplicate), share),
        );
      }
      if (duplicate >= 0) this.#drop(end >> 1);
      else this.#attach(end, survivor);
      end = following;
    }
    this.#sizes[survivor] += this.#sizes[absorbed];
    if (this.linkage === 'ward') this.#moveCentre(survivor, absorbed, share);
    return [survivor, absorbed];
  }

  #moveCentre(survivor: number, absorbed: number, share: number): void {
    this.points.moveTowards(survivor, absorbed, share);
    for (let end = this.#first(survivor); end >= 0; end = this.#after(end)) {
      this.heap.setLength(end >> 1, this.#wardDistance(survivor, this.#owners[end ^ 1]));
    }
  }

  /** The root of twice the rise in the sum of squares. For two single points, that is their distance. */
  #wardDistance(a: number, b: number): number {
    const size = this.#sizes[a] + this.#sizes[b];
    return (
      Math.sqrt((2 * this.#sizes[a] * this.#sizes[b] * this.points.squaredDistance(a, b)) / size) +
      TIE_BREAK * (size - 2)
    );
  }

  /** The edge that joins two clusters, or −1 if there is none. */
  #edgeBetween(a: number, b: number): number {
    const searched = this.#degrees[a] <= this.#degrees[b] ? a : b;
    for (let end = this.#first(searched); end >= 0; end = this.#after(end))
      if (this.#owners[end ^ 1] === a + b - searched) return end >> 1;
    return -1;
  }

  #attach(end: number, cluster: number): void {
    this.#owners[end] = cluster;
    this.#next[end] = this.#heads[cluster];
    this.#heads[cluster] = end;
    this.#degrees[cluster]++;
  }

  /** Its ends stay in their lists until those are next walked. */
  #drop(edge: number): void {
    this.heap.remove(edge);
    this.#degrees[this.#owners[2 * edge]]--;
    this.#degrees[this.#owners[2 * edge + 1]]--;
  }

  #live(end: number): number {
    while (end >= 0 && !this.heap.has(end >> 1)) end = this.#next[end];
    return end;
  }

  #first(cluster: number): number {
    return (this.#heads[cluster] = this.#live(this.#heads[cluster]));
  }

  #after(end: number): number {
    return (this.#next[end] = this.#live(this.#next[end]));
  }
}

/**
 * Merges until each connected component of the graph is one cluster. `graph` has each edge once. `distance` replaces the
 * Euclidean one, for any linkage but Ward's.
 */
export async function structuredTree(
  points: MatrixData,
  graph: Connectivity,
  linkage: Linkage,
  monitor: Monitor,
  distance?: PointDistance,
): Promise<Tree> {
  const movable = new Points(points);
  await monitor.yieldToEventLoop();
  const clusters = new Agglomeration(movable, graph, linkage, distance);
  const leaves = points.rows;
  const { heap } = clusters;
  const first = new Int32Array(leaves);
  const second = new Int32Array(leaves);
  const distances = new Float64Array(leaves);
  let merges = 0;
  for (; heap.size > 0; merges++) {
    const length = heap.lengthOf(heap.shortest);
    distances[merges] = length > leaves * TIE_BREAK ? length : 0;
    [first[merges], second[merges]] = clusters.merge(heap.shortest);
    if (merges % MERGES_PER_REPORT === 0) await monitor.report('clustering', merges, leaves);
  }
  await monitor.report('clustering', leaves, leaves);
  return {
    leaves,
    first: first.slice(0, merges),
    second: second.slice(0, merges),
    distances: distances.slice(0, merges),
  };
}
