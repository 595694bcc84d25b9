// The main module of a worker thread.

import { loadPacked } from '../packed';

loadPacked('lib/codec/serve');
