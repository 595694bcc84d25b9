// The K-weighting of BS.1770: a high shelf for the head, then a high-pass. The standard gives coefficients for 48 kHz
// only; these are the analogue filters whose bilinear transforms they are, which gives them for any rate.

const SHELF = {
  hertz: 1681.974450955533,
  q: 0.7071752369554196,
  highGain: 1.584864701130855,
  bandGain: 1.258720930232562,
};
const HIGH_PASS = { hertz: 38.13547087602444, q: 0.5003270373238773 };

/** A state that has died down this far is cleared, since arithmetic on denormal numbers is very slow. */
const FAINT = 1e-25;

interface Poles {
  /** The warped corner frequency. */
  readonly k: number;
  readonly a0: number;
  readonly a1: number;
  readonly a2: number;
}

function polesOf({ hertz, q }: { hertz: number; q: number }, rate: number): Poles {
  const k = Math.tan((Math.PI * hertz) / rate);
  const a0 = 1 + k / q + k * k;
  return { k, a0, a1: (2 * (k * k - 1)) / a0, a2: (1 - k / q + k * k) / a0 };
}

/** As b0 b1 b2 a1 a2. A rate with no room for the shelf's corner does without it. */
function shelfFor(rate: number): number[] {
  if (rate <= 2.1 * SHELF.hertz) return [1, 0, 0, 0, 0];
  const { k, a0, a1, a2 } = polesOf(SHELF, rate);
  const [high, band, low] = [SHELF.highGain, (SHELF.bandGain * k) / SHELF.q, k * k];
  return [(high + band + low) / a0, (2 * (low - high)) / a0, (high - band + low) / a0, a1, a2];
}

/** The filter of one channel. */
export class KWeighting {
  /** The shelf's five, then the high-pass's a1 and a2; its zeros are 1 -2 1. */
  private readonly coefficients: Float64Array;
  /** The last two samples before, between and after the two stages. */
  private readonly state = new Float64Array(6);

  constructor(rate: number) {
    const { a1, a2 } = polesOf(HIGH_PASS, rate);
    this.coefficients = Float64Array.of(...shelfFor(rate), a1, a2);
  }

  /** Filters the next samples, and returns the sum of their squares. */
  energyOf(samples: Float64Array): number {
    const { coefficients: c, state } = this;
    for (let i = 0; i < state.length; i++) if (Math.abs(state[i]!) < FAINT) state[i] = 0;
    // prettier-ignore
    const b0 = c[0]!, b1 = c[1]!, b2 = c[2]!, a1 = c[3]!, a2 = c[4]!, h1 = c[5]!, h2 = c[6]!;
    // prettier-ignore
    let x1 = state[0]!, x2 = state[1]!, y1 = state[2]!, y2 = state[3]!, z1 = state[4]!, z2 = state[5]!;
    let energy = 0;
    for (let i = 0; i < samples.length; i++) {
      const x = samples[i]!;
      // The newest feedback comes last in each sum, so that the rest need not wait for it.
      const y = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1;
      const z = y2 - 2 * y1 + y - h2 * z2 - h1 * z1;
      energy += z * z;
      x2 = x1;
      x1 = x;
      y2 = y1;
      y1 = y;
      z2 = z1;
      z1 = z;
    }
    state.set([x1, x2, y1, y2, z1, z2]);
    return energy;
  }
}
