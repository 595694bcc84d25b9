import { IGNORE_CRC_OPTION, IGNORE_LENGTH_OPTION } from '../lib/cli/read-options';
import { print, writeStderr } from '../lib/cli/stdio';
import { TAG_ENCODING_OPTION } from '../lib/cli/tag-options';
import { defineTool } from '../lib/cli/tool';
import { parseName } from '../lib/cli/values';
import { errorCode, errorMessage, unsupported, usageError } from '../lib/base/errors';
import { escapeControls } from '../lib/base/text';
import { parseAddress } from '../lib/jukebox/mpd/address';

export const tool = defineTool({
  name: 'jukefs',
  summary: 'Serve a shared jukebox as files, and to the clients of MPD.',
  options: {
    trace: { flags: ['-D'], help: 'trace each FUSE, 9P and MPD message on stderr' },
    foreground: { flags: ['-f'], help: 'stay in the foreground' },
    mount: {
      flags: ['-m'],
      value: 'dir',
      parse: parseName,
      help: 'the mount point (default /mnt/juke, or else $XDG_RUNTIME_DIR/juke)',
    },
    service: { flags: ['-s'], value: 'srvname', parse: parseName, help: 'also serve 9P2000 on this Unix socket' },
    state: {
      flags: ['-d'],
      value: 'statedir',
      parse: parseName,
      help: 'where to keep the state (default $XDG_STATE_HOME/jukefs)',
    },
    device: {
      flags: ['-o'],
      value: 'device',
      parse: parseName,
      help: 'play on this device or mixer (default a mounted mixfs, or else the sound card)',
    },
    mpd: {
      flags: ['--mpd'],
      value: 'address',
      parse: parseAddress,
      repeats: true,
      help: "serve MPD's protocol on a socket's path or on [host:]port",
    },
    allowOther: { flags: ['--allow-other'], help: 'let other users in' },
    tagEncoding: TAG_ENCODING_OPTION,
    ignoreCrc: IGNORE_CRC_OPTION,
    ignoreLength: IGNORE_LENGTH_OPTION,
  },
  operands: { usage: 'musicdir ...' },

  async run({ options, operands, runtime, warn }) {
    if (operands.length === 0) throw usageError('name a directory of music, as in jukefs ~/Music');
    const needingLibrary = (error: unknown): never => {
      if (errorCode(error) !== 'ENOLIBRARY') throw error;
      const advice = errorMessage(error).includes('sqlite')
        ? ': install libsqlite3-0 (Debian) or sqlite-libs (Fedora)'
        : '';
      throw unsupported(errorMessage(error) + advice);
    };
    const { runDaemon } = await import('../lib/cli/daemon').catch(needingLibrary);
    const { tagEncoding, ignoreCrc, ignoreLength } = options;
    const life = { foreground: options.foreground === true, keepsStderr: options.trace === true };
    return runDaemon(life, async ({ stop, ...daemon }) => {
      const { startJukebox } = await import('../lib/jukebox/service').catch(needingLibrary);
      const mountPath = await startJukebox({
        ...daemon,
        musicFolders: operands,
        stateFolder: options.state,
        device: options.device,
        mpdAddresses: options.mpd ?? [],
        runtime: { ...runtime, tagEncoding, ignoreCrc, ignoreLength },
        warn,
        mountPoint: options.mount,
        serviceName: options.service,
        allowOthers: options.allowOther === true,
        trace: options.trace && ((line) => writeStderr(`${escapeControls(line)}\n`)),
        onUnmount: stop,
      });
      if (mountPath !== undefined && options.mount === undefined) print(mountPath);
    });
  },
});
