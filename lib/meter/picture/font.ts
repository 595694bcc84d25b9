// The letters of the picture's labels, as pen strokes, so that drawing needs no font on the system.

export type Point = readonly [x: number, y: number];

export interface Glyph {
  /** Lines through points. Y runs up from the baseline; capitals are `CAP_HEIGHT` high. */
  readonly strokes: readonly (readonly Point[])[];
  readonly advance: number;
}

export const CAP_HEIGHT = 10;
const GAP = 2.6;
const DIGIT_WIDTH = 5.6;

/**
 * `|` lifts the pen. A word is a point, `x,y`, or an arc of an ellipse, `x,y,rx,ry,from,to`, with its angles in degrees
 * anticlockwise from the right.
 */
const STROKES: Record<string, string> = {
  '0': '2.8,5,2.8,5,0,360',
  '1': '0.8,8 3.4,10 3.4,0',
  '2': '2.7,7.3,2.6,2.7,165,-35 0,0 5.6,0',
  '3': '2.7,7.6,2.5,2.4,155,-90 2.7,2.6,2.9,2.6,90,-160',
  '4': '4.4,0 4.4,10 0,3 5.8,3',
  '5': '5.1,10 0.9,10 2.6,3.2,3,3.2,135,-150',
  '6': '2.8,3.1,2.8,3.1,180,540 4,3.8,4,6.2,180,80',
  '7': '0,10 5.6,10 1.8,0',
  '8': '2.8,7.7,2.4,2.3,-90,270 2.8,2.7,2.8,2.7,90,450',
  '9': '2.8,6.9,2.8,3.1,0,360 1.6,6.2,4,6.2,0,-100',
  '.': '0.4,0.3,0.3,0.3,0,360',
  ':': '0.4,0.3,0.3,0.3,0,360 | 0.4,6,0.3,0.3,0,360',
  '-': '0,4 4,4',
  '+': '0,4 6,4 | 3,1 3,7',
  B: '0,5.3 3,7.65,2.4,2.35,-90,90 0,10 0,0 3.2,2.65,2.7,2.65,-90,90 0,5.3',
  C: '4.2,5,4.2,5,45,315',
  E: '5.4,10 0,10 0,0 5.4,0 | 0,5 4.8,5',
  F: '5.4,10 0,10 0,0 | 0,5 4.6,5',
  H: '0,0 0,10 | 6.4,0 6.4,10 | 0,5 6.4,5',
  L: '0,10 0,0 5.2,0',
  M: '0,0 0,10 4,1 8,10 8,0',
  P: '0,0 0,10 3,7.1,2.9,2.9,90,-90 0,4.2',
  R: '0,0 0,10 3,7.3,2.8,2.7,90,-90 0,4.6 | 3,4.6 6,0',
  S: '3,7.5,2.8,2.5,30,255 3,2.55,3,2.55,75,-155',
  T: '0,10 7,10 | 3.5,10 3.5,0',
  U: '0,10 3.2,3.2,3.2,3.2,180,360 6.4,10',
  a: '2.6,5,2.4,2,150,0 5,0 | 5,4 2.3,2,2.3,2,90,300 5,1.6',
  c: '3,3.5,3,3.5,45,315',
  d: '2.8,3.5,2.8,3.5,0,360 | 5.6,10.4 5.6,0',
  e: '0,3.7 2.9,3.5,2.9,3.5,3,320',
  f: '1.4,0 3.4,8.4,2,2,180,75 | 0,7 3.8,7',
  g: '2.8,3.6,2.8,3.4,0,360 | 5.6,7 2.9,-0.5,2.7,2.5,0,-150',
  i: '0,0 0,7 | 0,9.8 0,10.1',
  k: '0,0 0,10.4 | 4.6,7 0,2.6 | 1.7,4.1 5,0',
  l: '0,0 0,10.4',
  m: '0,0 0,7 | 2.1,4.8,2.1,2.2,180,0 4.2,0 | 6.3,4.8,2.1,2.2,180,0 8.4,0',
  n: '0,0 0,7 | 2.6,4.5,2.6,2.5,180,0 5.2,0',
  o: '3,3.5,3,3.5,0,360',
  p: '0,-3 0,7 | 2.8,3.5,2.8,3.5,0,360',
  r: '0,0 0,7 | 2.8,4.2,2.8,2.8,180,78',
  s: '2.4,5.25,2.2,1.75,30,255 2.4,1.8,2.4,1.8,75,-155',
  t: '1.3,9 3,1.7,1.7,1.7,180,295 | 0,7 3.7,7',
  u: '0,7 2.6,2.5,2.6,2.5,180,360 | 5.2,7 5.2,0',
  z: '0.2,7 5,7 0,0 5.2,0',
  µ: '0,7 0,-3 | 2.6,2.5,2.6,2.5,180,360 | 5.2,7 5.2,0',
};

const DEGREES_PER_LINE = 12;

function pointsOf(word: string): Point[] {
  const [x = 0, y = 0, rx, ry = 0, from = 0, to = 0] = word.split(',').map(Number);
  if (rx === undefined) return [[x, y]];
  const lines = Math.ceil(Math.abs(to - from) / DEGREES_PER_LINE);
  return Array.from({ length: lines + 1 }, (_, line) => {
    const angle = ((from + ((to - from) * line) / lines) * Math.PI) / 180;
    return [x + rx * Math.cos(angle), y + ry * Math.sin(angle)];
  });
}

export function glyphOf(character: string): Glyph {
  if (character === ' ') return { strokes: [], advance: 4 };
  const text = STROKES[character];
  if (text === undefined) throw new Error(`the picture's font has no '${character}'`);
  const strokes = text.split(' | ').map((stroke) => stroke.split(' ').flatMap(pointsOf));
  const width = /\d/.test(character) ? DIGIT_WIDTH : Math.max(...strokes.flat().map(([x]) => x));
  return { strokes, advance: width + GAP };
}
