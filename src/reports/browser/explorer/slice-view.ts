import { element } from '../dom.js';
import { stepAlong, tenths, transformed, type Grid } from '../volumes.js';
import type { Model } from './model.js';

/** The pixels along the brain's longest side. */
const RESOLUTION = 380;
const OUTLINE = [0, 150, 80];

export interface Scene {
  readonly point: readonly number[];
  /** For each column, the index of its colour, or −1 if it is not drawn. */
  readonly shades: Int16Array;
  /** The region to outline, or −1 for none. */
  readonly region: number;
}

/** One of the three orthogonal slices through the point. The subject's left is on the left. */
export class SliceView {
  readonly root: HTMLElement;
  readonly #canvas = element('canvas', { tabIndex: 0 });
  readonly #cross = element('div', { className: 'cross' });
  readonly #caption = element('div', { className: 'caption' });
  /** The axes that run across and up. */
  readonly #axes: number[];
  #point: readonly number[] = [0, 0, 0];

  /** `go` is told whether the move is the last of its gesture. */
  constructor(
    private readonly model: Model,
    private readonly axis: number,
    go: (point: number[], isLast: boolean) => void,
  ) {
    const { bounds, columns } = model.data;
    const canvas = this.#canvas;
    const lengths = bounds.high.map((high, dimension) => high - bounds.low[dimension]);
    this.#axes = [0, 1, 2].filter((other) => other !== axis);
    [canvas.width, canvas.height] = this.#axes.map((dimension) =>
      Math.ceil((RESOLUTION * lengths[dimension]) / Math.max(...lengths)),
    );
    canvas.ariaLabel = `${['Sagittal', 'Coronal', 'Axial'][axis]} cut. The arrow keys move the point.`;
    const sides = axis === 0 ? ['P', 'A'] : ['L', 'R'];
    this.root = element(
      'div',
      { className: 'cut', id: `cut-${'xyz'[axis]}` },
      element('div', { className: 'slice' }, canvas, this.#cross),
      element(
        'div',
        { className: 'labels' },
        element('span', {}, sides[0]),
        this.#caption,
        element('span', {}, sides[1]),
      ),
    );
    // An image of one slice has one cut worth showing.
    const thinAxis = lengths.findIndex((length, dimension) => length < 1.5 * stepAlong(columns, dimension));
    this.root.hidden = thinAxis >= 0 && thinAxis !== axis;
    this.root.style.width = `${((thinAxis < 0 ? 48 : 90) * canvas.width) / RESOLUTION}%`;

    const follow = ({ clientX, clientY }: PointerEvent, isLast: boolean): void => {
      const { left, top, width, height } = canvas.getBoundingClientRect();
      const inside = (fraction: number): number => Math.min(0.999, Math.max(0.001, fraction));
      go(this.#pointAt(inside((clientX - left) / width), inside((clientY - top) / height)), isLast);
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      follow(event, false);
    };
    canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && follow(event, false);
    canvas.onpointerup = (event) => canvas.hasPointerCapture(event.pointerId) && follow(event, true);
    canvas.onkeydown = (event) => {
      const key = ['ArrowLeft', 'ArrowRight', 'ArrowDown', 'ArrowUp'].indexOf(event.key);
      if (key < 0) return;
      event.preventDefault();
      const along = this.#axes[key >> 1];
      const step = stepAlong(columns, along);
      go(this.#point.with(along, this.#point[along] + (key % 2 === 0 ? -step : step)), true);
    };
  }

  draw({ point, shades, region }: Scene): void {
    this.#point = point;
    const { data, anatomy, columns, regions } = this.model;
    const { width, height } = this.#canvas;
    const anatomyVoxels = this.#voxelsIn(data.anatomy);
    const voxels = this.#voxelsIn(data.columns);
    const pixels = new ImageData(width, height);
    const background = data.isDark ? 0 : 255;
    const isInRegion = (pixel: number): boolean => regions?.[voxels[pixel]] === region + 1;
    for (let pixel = 0; pixel < voxels.length; pixel++) {
      const column = voxels[pixel] < 0 ? 0 : columns[voxels[pixel]];
      let color = column > 0 && shades[column - 1] >= 0 ? data.colors[shades[column - 1]] : null;
      if (
        region >= 0 &&
        column > 0 &&
        isInRegion(pixel) &&
        ![2, -2, 2 * width, -2 * width].every((step) => isInRegion(pixel + step))
      )
        color = OUTLINE;
      const grey = (anatomyVoxels[pixel] >= 0 && anatomy[anatomyVoxels[pixel]]) || background;
      for (let channel = 0; channel < 3; channel++)
        pixels.data[4 * pixel + channel] = color === null ? grey : color[channel];
      pixels.data[4 * pixel + 3] = 255;
    }
    this.#canvas.getContext('2d')?.putImageData(pixels, 0, 0);
    const { low, high } = data.bounds;
    const [x, y] = this.#axes.map(
      (dimension) => (100 * (point[dimension] - low[dimension])) / (high[dimension] - low[dimension]),
    );
    Object.assign(this.#cross.style, { left: `${x}%`, top: `${100 - y}%` });
    this.#caption.textContent = `${'xyz'[this.axis]} = ${tenths(point[this.axis])}`.replace('-', '−');
  }

  /** The point in millimetres at some fractions of the canvas's width and height. */
  #pointAt(right: number, down: number): number[] {
    const { low, high } = this.model.data.bounds;
    const [across, up] = this.#axes;
    return this.#point
      .with(across, low[across] + right * (high[across] - low[across]))
      .with(up, high[up] - down * (high[up] - low[up]));
  }

  /** For each pixel, the voxel of a grid that it lies in, or −1. */
  #voxelsIn({ shape: [nx, ny, nz], inverse }: Grid): Int32Array {
    const { width, height } = this.#canvas;
    const at = (x: number, y: number): number[] =>
      transformed(inverse, this.#pointAt((x + 0.5) / width, (y + 0.5) / height));
    const origin = at(0, 0);
    const voxels = new Int32Array(width * height).fill(-1);
    const [right, down] = [at(1, 0), at(0, 1)].map((next) => next.map((index, dimension) => index - origin[dimension]));
    for (let y = 0, pixel = 0; y < height; y++) {
      for (let x = 0; x < width; x++, pixel++) {
        const i = Math.floor(origin[0] + x * right[0] + y * down[0] + 0.5);
        const j = Math.floor(origin[1] + x * right[1] + y * down[1] + 0.5);
        const k = Math.floor(origin[2] + x * right[2] + y * down[2] + 0.5);
        if (i >= 0 && j >= 0 && k >= 0 && i < nx && j < ny && k < nz) voxels[pixel] = i + nx * (j + ny * k);
      }
    }
    return voxels;
  }
}
