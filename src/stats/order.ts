// Order statistics in linear time. Each function reorders its argument, which must hold no NaN.

/** The value that would stand at `rank` after sorting, with no larger value before it and no smaller one after. */
export function select(values: Float64Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  while (low < high) {
    const pivot = values[rank];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const value = values[left];
      values[left++] = values[right];
      values[right--] = value;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return values[rank];
}

/** With linear interpolation between the two nearest values, as NumPy does by default. */
export function quantile(values: Float64Array, q: number): number {
  const position = (values.length - 1) * q;
  const rank = Math.floor(position);
  const lower = select(values, rank);
  if (position === rank) return lower;
  let upper = Infinity;
  for (let index = rank + 1; index < values.length; index++) if (values[index] < upper) upper = values[index];
  return upper === lower ? lower : lower + (upper - lower) * (position - rank);
}

export function median(values: Float64Array): number {
  return quantile(values, 0.5);
}
