import type { ClipOptions } from '../pcm/converter';

const LOWER_FIRST = 'lower the level first, with pcmamp -g';

/** The line that counts clipped samples. `remedy` is how to avoid them with this tool. */
export const reportClipping = (warn: (message: string) => void, remedy = LOWER_FIRST): ClipOptions => ({
  onClip: (samples) => warn(`clipped ${samples} sample${samples === 1 ? '' : 's'}; ${remedy}`),
});
