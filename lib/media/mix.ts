// Opens the inputs of a mix, in any format, brings them to one shape as doubles, and rounds the result once.

import { AudioError, usageError, withSubject } from '../base/errors';
import { crossfadeTracks, sumTracks, type Track, type TrackSettings } from '../effects/mix';
import type { Runtime } from '../engine/backend';
import type { ByteSource } from '../io/source';
import { convertBlocks } from '../pcm/convert';
import type { ClipOptions } from '../pcm/converter';
import { DEFAULT_FORMAT, F64, NO_BYTES, type Block, type PcmFormat } from '../pcm/format';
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

  /** The format in which to mix, chosen on seeing the first input's own. */
  readonly mixFormat = (own: PcmFormat): PcmFormat => ({ ...(this.output ??= this.settings.target(own)), ...F64 });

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
    await blocks.next();
    return { ...input, blocks: this.untilFailure(blocks) };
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
        yield* decodeSource(source, { ...runtime, track, ignoreCrc, ignoreLength, warn, target: this.mixFormat });
      } else {
        yield* convertBlocks(rawBlocks(source, raw ?? DEFAULT_FORMAT, warn), this.mixFormat, runtime);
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

async function* mixed(reader: MixReader, inputs: readonly MixInput[], crossfade?: number): AsyncGenerator<Block> {
  try {
    if (crossfade !== undefined) {
      const tracks = reader.inTurn(inputs);
      const first = await tracks.next();
      if (first.done) return;
      const format = reader.mixFormat(reader.output!);
      yield { format, data: NO_BYTES };
      return yield* crossfadeTracks(first.value, tracks, format, crossfade);
    }
    // All are opened before any is read, since one writer may be waiting to open several FIFOs.
    const sources = inputs.map((input) => reader.open(input));
    const tracks: Track[] = [];
    for (const [index, input] of inputs.entries()) tracks.push(await reader.begin(input, sources[index]!));
    const format = reader.mixFormat(reader.output!);
    yield { format, data: NO_BYTES };
    yield* sumTracks(tracks, format);
  } finally {
    reader.close();
  }
}

/**
 * Takes at least one input; one with no header is raw. The first block is empty, and tells the format.
 * A sum fails before any output if one of its inputs cannot be begun.
 */
export function mixInputs(inputs: readonly MixInput[], settings: MixSettings): AsyncGenerator<Block> {
  const { crossfadeSeconds, onClip } = settings;
  checkInputs(inputs, crossfadeSeconds !== undefined);
  const reader = new MixReader(settings);
  return convertBlocks(mixed(reader, inputs, crossfadeSeconds), () => reader.output!, { onClip });
}
