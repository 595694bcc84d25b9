// The main module of a scan's thread.

import { loadPacked } from '../../base/packed';

loadPacked('lib/jukebox/music/scan-thread');
