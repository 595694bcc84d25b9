// One run of audioplay: its operands, and what it says on stderr.

import { usageError } from '../../base/errors';
import { escapeControls } from '../../base/text';
import type { Runtime } from '../../engine/backend';
import { startList, type ListSettings } from '../../play/list-player';
import { operandEntry, pipeEntry } from '../../play/targets';
import { abandonHungThreads } from '../hung-threads';
import type { OptionValues } from '../options';
import type { READ_OPTIONS } from '../read-options';
import { statusLine } from '../status-line';
import { isTerminal, openInput } from '../stdio';

const tell = (field: string, text: string): void => statusLine.printAbove(`${field}: ${escapeControls(text)}`);

/** Returns the exit status. */
export async function playAll(
  operands: readonly string[],
  {
    track,
    ignoreCrc,
    ignoreLength,
    tagEncoding,
    ...options
  }: Omit<ListSettings, 'decoding'> & OptionValues<typeof READ_OPTIONS> & { readonly tagEncoding?: string },
  runtime: Runtime,
  warn: (message: string) => void,
): Promise<number> {
  const decoding = { ...runtime, track, ignoreCrc, ignoreLength, tagEncoding };
  const entries = (operands.length > 0 ? operands : ['-']).map((word) =>
    word === '-' ? pipeEntry('stdin', openInput) : operandEntry(word),
  );
  const playsStdin = entries.some(({ isStdin }) => isStdin);
  if (playsStdin && isTerminal(0)) throw usageError('nothing to play; name a file, playlist, directory or URL');
  const view = isTerminal(0) || isTerminal(2) ? await import('./console') : undefined;

  let status = 0;
  const list = await startList(
    entries,
    { ...options, decoding },
    {
      onTrack({ name, station }) {
        tell('playing', name);
        if (station) tell('station', station);
      },
      onTitle: (title) => tell('title', title),
      onFailure({ message }) {
        warn(message);
        status = 1;
      },
      onWarning: warn,
    },
  );
  const detach = view?.attachConsole({ ...list, settings: decoding, playsStdin });
  try {
    await list.finished;
  } finally {
    detach?.();
    await list.player.close();
    await abandonHungThreads();
  }
  return status;
}
