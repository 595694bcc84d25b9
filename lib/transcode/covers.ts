// Makes covers that small players show: baseline JPEGs of a bounded size.

import { errorMessage, malformed, unsupported } from '../base/errors';
import { loadModule } from '../base/lazy';
import { isBaselineJpeg, mimeTypeOf, shapeOf } from '../tags/picture';

/** Four bytes for each pixel: red, green, blue and opacity. */
interface Image {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8Array;
}

const MAX_MEGAPIXELS = 64;
const JPEG_QUALITY = 85;

function decodeImage(bytes: Buffer): Image {
  const type = mimeTypeOf(bytes);
  if (type !== 'image/jpeg' && type !== 'image/png') throw unsupported('it is neither a JPEG nor a PNG');
  const [width, height] = shapeOf(bytes);
  if (width * height > MAX_MEGAPIXELS * 1e6) throw unsupported(`it is over the limit of ${MAX_MEGAPIXELS} megapixels`);
  try {
    if (type === 'image/png') return loadModule<typeof import('pngjs')>('pngjs').PNG.sync.read(bytes);
    const limits = { maxResolutionInMP: MAX_MEGAPIXELS, maxMemoryUsageInMB: 2048 };
    return loadModule<typeof import('jpeg-js')>('jpeg-js').decode(bytes, { useTArray: true, ...limits });
  } catch (error) {
    throw malformed(`it is damaged (${errorMessage(error)})`);
  }
}

/** Each new pixel is the mean of the area that it covers, laid over white. */
function scaled({ width, height, data }: Image, newWidth: number, newHeight: number): Image {
  const [stepX, stepY] = [width / newWidth, height / newHeight];
  const pixels = new Uint8Array(4 * newWidth * newHeight);
  for (let y = 0, out = 0; y < newHeight; y++) {
    const [top, bottom] = [y * stepY, Math.min(height, (y + 1) * stepY)];
    for (let x = 0; x < newWidth; x++, out += 4) {
      const [left, right] = [x * stepX, Math.min(width, (x + 1) * stepX)];
      let [red, green, blue] = [0, 0, 0];
      for (let row = Math.floor(top); row < bottom; row++) {
        const rowShare = Math.min(bottom, row + 1) - Math.max(top, row);
        for (let column = Math.floor(left); column < right; column++) {
          const at = 4 * (row * width + column);
          const weight = (rowShare * (Math.min(right, column + 1) - Math.max(left, column)) * data[at + 3]!) / 255;
          red += weight * (255 - data[at]!);
          green += weight * (255 - data[at + 1]!);
          blue += weight * (255 - data[at + 2]!);
        }
      }
      pixels[out] = 255.5 - red / (stepX * stepY);
      pixels[out + 1] = 255.5 - green / (stepX * stepY);
      pixels[out + 2] = 255.5 - blue / (stepX * stepY);
    }
  }
  return { width: newWidth, height: newHeight, data: pixels };
}

/** The tracks of an album share their covers, and mostly share a job. */
const recent: { readonly original: Buffer; readonly pixels: number; readonly result: Buffer }[] = [];
const MOST_RECENT = 4;

/** A baseline JPEG whose longer side is at most `pixels`. One that is so already is returned as it is. */
export function shrunkCover(data: Uint8Array, pixels: number): Uint8Array {
  const original = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (isBaselineJpeg(original) && Math.max(...shapeOf(original).slice(0, 2)) <= pixels) return data;
  const known = recent.find((each) => each.pixels === pixels && each.original.equals(original));
  if (known) return known.result;
  const image = decodeImage(original);
  const scale = Math.min(1, pixels / Math.max(image.width, image.height));
  const side = (length: number): number => Math.max(1, Math.round(length * scale));
  const small = scaled(image, side(image.width), side(image.height));
  const result = loadModule<typeof import('jpeg-js')>('jpeg-js').encode(small, JPEG_QUALITY).data;
  recent.unshift({ original, pixels, result });
  recent.splice(MOST_RECENT);
  return result;
}
