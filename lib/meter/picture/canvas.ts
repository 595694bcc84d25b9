import { PNG } from 'pngjs';
import { CAP_HEIGHT, glyphOf, type Point } from './font';

/** As 0xRRGGBB. */
export type Colour = number;

export interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

export interface TextStyle {
  readonly colour: Colour;
  /** The height of a capital, in pixels. */
  readonly size: number;
  /** The share of the text's width that lies left of the given point: 0, the default, to 1. */
  readonly anchor?: number;
}

const PNG_RGB = 2;

export function mixColours(from: Colour, to: Colour, share: number): Colour {
  const part = (shift: number): number =>
    Math.round(((from >> shift) & 255) * (1 - share) + ((to >> shift) & 255) * share) << shift;
  return part(16) | part(8) | part(0);
}

export function textWidth(text: string, size: number): number {
  return [...text].reduce((sum, character) => sum + Math.round((glyphOf(character).advance * size) / CAP_HEIGHT), 0);
}

function distanceToLine(x: number, y: number, [x0, y0]: Point, [x1, y1]: Point): number {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

/** Pixels to draw on, with smooth edges. What falls outside is dropped. */
export class Canvas {
  private readonly pixels: Buffer;

  constructor(
    readonly width: number,
    readonly height: number,
    background: Colour,
  ) {
    this.pixels = Buffer.alloc(width * height * 3, Uint8Array.of(background >> 16, background >> 8, background));
  }

  dot(x: number, y: number, colour: Colour, opacity = 1): void {
    if (x < 0 || y < 0 || x >= this.width || y >= this.height) return;
    const at = 3 * (y * this.width + x);
    this.pixels.writeUIntBE(opacity < 1 ? mixColours(this.pixels.readUIntBE(at, 3), colour, opacity) : colour, at, 3);
  }

  /** The top and bottom may lie inside a pixel. */
  fill({ left, top, width, height }: Box, colour: Colour, opacity = 1): void {
    for (let y = Math.floor(top); y < top + height; y++) {
      const cover = Math.min(y + 1, top + height) - Math.max(y, top);
      for (let x = left; x < left + width; x++) this.dot(x, y, colour, opacity * cover);
    }
  }

  /** Draws lines through points, where whole numbers are the middles of pixels. */
  stroke(paths: readonly (readonly Point[])[], colour: Colour, thickness: number): void {
    const reach = thickness / 2 + 0.5;
    // Each pixel is painted once, however many lines meet in it.
    const cover = new Map<number, number>();
    for (const path of paths) {
      path.slice(1).forEach((to, index) => {
        const from = path[index]!;
        const low = (axis: 0 | 1): number => Math.max(0, Math.ceil(Math.min(from[axis], to[axis]) - reach));
        const high = (axis: 0 | 1): number => Math.max(from[axis], to[axis]) + reach;
        for (let y = low(1); y <= high(1); y++) {
          for (let x = low(0); x <= high(0) && x < this.width; x++) {
            const share = Math.min(1, reach - distanceToLine(x, y, from, to));
            if (share > (cover.get(y * this.width + x) ?? 0)) cover.set(y * this.width + x, share);
          }
        }
      });
    }
    for (const [at, share] of cover) this.dot(at % this.width, Math.floor(at / this.width), colour, share);
  }

  /** `y` is the middle of the capitals' height. */
  text(text: string, x: number, y: number, { colour, size, anchor = 0 }: TextStyle): void {
    const scale = size / CAP_HEIGHT;
    const baseline = Math.round(y + size / 2);
    let left = Math.round(x - anchor * (textWidth(text, size) - 2 * scale));
    for (const character of text) {
      const paths = glyphOf(character).strokes.map((stroke) =>
        stroke.map(([across, up]): Point => [left + across * scale, baseline - up * scale]),
      );
      this.stroke(paths, colour, 1.25 * scale);
      left += textWidth(character, size);
    }
  }

  toPng(): Buffer {
    const { width, height, pixels } = this;
    const image = Object.assign(new PNG(), { width, height, data: pixels });
    return PNG.sync.write(image, { colorType: PNG_RGB, inputColorType: PNG_RGB, inputHasAlpha: false, filterType: 4 });
  }
}
