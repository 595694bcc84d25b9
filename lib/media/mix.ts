// Opens the inputs of a mix, in any format, and brings them to one rate and layout without rounding them.

import { AudioError, usageError, withSubject } from '../base/errors';
import { crossfadeTracks } from '../effects/crossfade';
import type { Track, TrackSettings } from '../effects/mix-track';
import { sumTracks } from '../effects/sum';
import type { Runtime } from '../engine/backend';
import type { ByteSource } from '../io/source';
import { convertBlocks } from '../pcm/convert';
import { unroundedFormat, type ClipOptions } from '../pcm/converter';
import { DEFAULT_FORMAT, NO_BYTES, sameLayout, type Block, type PcmFormat } from '../pcm/format';
import { rawBlocks } from '../pcm/raw';
import { firmContainer } from './pcm-input';
import type { TrackOptions } from './tracks';

export interface MixInput extends TrackSettings, Pick<TrackOptions, 'track' | 'ignoreCrc' | 'ignoreLength'> {
  /** Goes before any message about it. */
  readonly name?: string;
  /** The source is closed when it ends. */
  readonly open: () => ByteSource;
  /** Says that the input is raw, and in what format. */
  readonly raw?: PcmFormat;
}

export interface MixSettings extends ClipOptions {
  /** Plays the inputs in turn, overlapping by this much, in place of summing them. */
  readonly crossfadeSeconds?: number;
  /** Chooses the output format from the first input's own. */
  readonly target: (first: PcmFormat) => PcmFormat;
  /** Takes the failure of an input, after which the mix goes on without the rest of it. */
  readonly onFailure: (error: AudioError) => void;
  readonly warn?: (message: string) => void;
  readonly runtime?: Runtime;
}

function checkInputs(inputs: readonly MixInput[], crossfades: boolean): void {
  if (crossfades && inputs.some(({ atSeconds, duckDb }) => atSeconds !== undefined || duckDb !== undefined)) {
    throw usageError('files that crossfade cannot also be placed or ducked; mix the result again for that');
  }
  if (inputs.every(({ duckDb }) => duckDb)) throw usageError('every file is ducked; leave one for them to duck under');
}

class MixReader {
  /** Known once an input has begun. */
  output: PcmFormat | undefined;
  private readonly sources: ByteSource[] = [];

  constructor(private readonly settings: MixSettings) {}

  /** The format in which to read an input. The first input's own chooses the output's. */
  private readonly trackFormat = (own: PcmFormat): PcmFormat => {
    const output = (this.output ??= this.settings.target(own));
    if (own.rate === output.rate && sameLayout(own, output)) return own;
    return unroundedFormat(own, output, this.settings.runtime ?? {});
  };

  open(input: MixInput): ByteSource {
    try {
      this.sources.push(input.open());
      return this.sources.at(-1)!;
    } catch (error) {
      throw about(input, error);
    }
  }

  /** Reads as far as the input's format. A failure up to there is thrown, and a later one ends its track. */
  async begin(input: MixInput, source: ByteSource): Promise<Track> {
    const blocks = this.decode(input, source);
    const { format } = (await blocks.next()).value as Block;
    return { ...input, format, blocks: this.untilFailure(blocks) };
  }

  /** Opens each input when its turn comes, and passes over those that fail. */
  async *inTurn(inputs: readonly MixInput[]): AsyncGenerator<Track, void> {
    for (const input of inputs) {
      try {
        yield await this.begin(input, this.open(input));
      } catch (error) {
        this.fail(error);
      }
      this.close();
    }
  }

  close(): void {
    for (const source of this.sources.splice(0)) source.close();
  }

  private async *decode(input: MixInput, source: ByteSource): AsyncGenerator<Block> {
    const { runtime } = this.settings;
    const { name, raw, track, ignoreCrc, ignoreLength } = input;
    const warn = (message: string): void => this.settings.warn?.(name ? `${name}: ${message}` : message);
    try {
      if (!raw && (await firmContainer(source))) {
        const { decodeSource } = await import('./decode');
        yield* decodeSource(source, { ...runtime, track, ignoreCrc, ignoreLength, warn, target: this.trackFormat });
      } else {
        if ((track ?? 1) > 1) throw usageError(`there is no track ${track}: raw PCM has one`);
        yield* convertBlocks(rawBlocks(source, raw ?? DEFAULT_FORMAT, warn), this.trackFormat, runtime);
      }
    } catch (error) {
      throw about(input, error);
    }
  }

  private async *untilFailure(blocks: AsyncGenerator<Block>): AsyncGenerator<Block> {
    try {
      yield* blocks;
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    if (!(error instanceof AudioError) || error.kind === 'usage') throw error;
    this.settings.onFailure(error);
  }
}

const about = ({ name }: MixInput, error: unknown): unknown => (name ? withSubject(name, error) : error);

async function* mixed(inputs: readonly MixInput[], settings: MixSettings): AsyncGenerator<Block> {
  const { crossfadeSeconds } = settings;
  const reader = new MixReader(settings);
  try {
    if (crossfadeSeconds !== undefined) {
      const tracks = reader.inTurn(inputs);
      const first = await tracks.next();
      if (first.done) return;
      const format = reader.output!;
      yield { format, data: NO_BYTES };
      yield* crossfadeTracks(first.value, tracks, format, crossfadeSeconds, settings);
      return;
    }
    // All are opened before any is read, since one writer may be waiting to open several FIFOs.
    const sources = inputs.map((input) => reader.open(input));
    const tracks: Track[] = [];
    for (const [index, input] of inputs.entries()) tracks.push(await reader.begin(input, sources[index]!));
    const format = reader.output!;
    yield { format, data: NO_BYTES };
    yield* sumTracks(tracks, format, settings);
  } finally {
    reader.close();
  }
}

/**
 * Takes at least one input; one with no header is raw. The first block is empty, and tells the format.
 * A sum fails before any output if one of its inputs cannot be begun.
 */
export function mixInputs(inputs: readonly MixInput[], settings: MixSettings): AsyncGenerator<Block> {
  checkInputs(inputs, settings.crossfadeSeconds !== undefined);
  return mixed(inputs, settings);
}
