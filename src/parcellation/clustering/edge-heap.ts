/** An indexed 4-ary min-heap of a graph's edges by length, in which lengths can change. */
export class EdgeHeap {
  size: number;
  /** By position in the heap. Lengths stand beside their edges, since sifting reads little else. */
  readonly #edges: Int32Array;
  readonly #lengths: Float64Array;
  /** Each edge's position in the heap; −1 once it is removed. */
  readonly #positions: Int32Array;

  /** `lengths` is used in place, and reordered. */
  constructor(lengths: Float64Array) {
    this.size = lengths.length;
    this.#lengths = lengths;
    this.#edges = new Int32Array(this.size).map((_, edge) => edge);
    this.#positions = this.#edges.slice();
    for (let position = (this.size - 2) >> 2; position >= 0; position--)
      this.#siftDown(position, this.#edges[position], lengths[position]);
  }

  get shortest(): number {
    return this.#edges[0];
  }

  has(edge: number): boolean {
    return this.#positions[edge] >= 0;
  }

  lengthOf(edge: number): number {
    return this.#lengths[this.#positions[edge]];
  }

  setLength(edge: number, length: number): void {
    this.#sift(this.#positions[edge], edge, length);
  }

  remove(edge: number): void {
    const position = this.#positions[edge];
    this.#positions[edge] = -1;
    if (position < --this.size) this.#sift(position, this.#edges[this.size], this.#lengths[this.size]);
  }

  #put(position: number, edge: number, length: number): void {
    this.#edges[position] = edge;
    this.#lengths[position] = length;
    this.#positions[edge] = position;
  }

  #sift(position: number, edge: number, length: number): void {
    // Each position has four children, which share a line of the cache.
    for (
      let parent = (position - 1) >> 2;
      position > 0 && this.#lengths[parent] > length;
      parent = (position - 1) >> 2
    ) {
      this.#put(position, this.#edges[parent], this.#lengths[parent]);
      position = parent;
    }
    this.#siftDown(position, edge, length);
  }

  #siftDown(position: number, edge: number, length: number): void {
    const lengths = this.#lengths;
    for (let first = 4 * position + 1; first < this.size; first = 4 * position + 1) {
      let smallest = first;
      for (let child = first + 1; child < first + 4 && child < this.size; child++)
        if (lengths[child] < lengths[smallest]) smallest = child;
      if (!(lengths[smallest] < length)) break;
      this.#put(position, this.#edges[smallest], lengths[smallest]);
      position = smallest;
    }
    this.#put(position, edge, length);
  }
}
