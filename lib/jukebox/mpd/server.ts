// Listens for MPD's clients, and tells who each is.

import { createServer, type Socket } from 'node:net';
import { listen } from '../../net/listen';
import type { ServiceSettings } from '../../fs/service';
import { claimSocket, listenOnSocket } from '../../fs/unix-socket';
import type { Jukebox } from '../core/jukebox';
import type { Topic } from '../state/events';
import { guestAt, type User } from '../state/users';
import type { Address } from './address';
import { Client, type Subsystem } from './client';
import { converse } from './session';

/** From one uid or address, so that no one can take all the room. The owner's own are not counted. */
const MAX_CLIENTS_EACH = 64;
const MAX_CLIENTS = 256;

/** The kernel finds a client that has vanished while it idles. */
const KEEP_ALIVE_MS = 60_000;

const SUBSYSTEM_OF: Readonly<Partial<Record<Topic, Subsystem>>> = {
  catalogue: 'database',
  playlists: 'stored_playlist',
  queue: 'playlist',
  player: 'player',
  volume: 'mixer',
  output: 'output',
  options: 'options',
  preferences: 'sticker',
  scan: 'update',
};

type Settings = Pick<ServiceSettings, 'owner' | 'allowOthers' | 'trace' | 'atEnd'>;

export async function serveMpd(jukebox: Jukebox, addresses: readonly Address[], settings: Settings): Promise<void> {
  const { events, users } = jukebox;
  const clients = new Set<Client>();
  const ownersPlace = String(settings.owner.uid);
  events.listen(({ topic }) => {
    const subsystem = SUBSYSTEM_OF[topic];
    if (subsystem) for (const client of clients) client.notify(subsystem);
  });

  function admit(socket: Socket, place: string, identify: () => User): void {
    const others = [...clients].filter((client) => client.place !== ownersPlace);
    const isFull =
      others.length >= MAX_CLIENTS || others.filter((each) => each.place === place).length >= MAX_CLIENTS_EACH;
    if (isFull && place !== ownersPlace) return void socket.destroy();
    const client = new Client(jukebox, clients, place, identify);
    clients.add(client);
    void converse(socket, client, settings.trace).finally(() => clients.delete(client));
  }

  for (const address of addresses) {
    if ('path' in address) {
      await claimSocket(address.path);
      const serve = (socket: Socket, { uid }: { uid: number }): void =>
        admit(socket, String(uid), () => users.ofUid(uid));
      settings.atEnd(await listenOnSocket(address.path, settings, serve));
    } else {
      const server = createServer(
        { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
        (socket) => {
          const place = socket.remoteAddress ?? '';
          admit(socket, place, () => guestAt(place));
        },
      );
      await listen(server, address, `${address.host}:${address.port}`);
    }
  }
}
