import { backgroundWriter, type BackgroundWrite } from '../io/background-writer';
import { openOutput } from './stdio';

/** Stdout, for a tool that must go on working while its reader is slow. It refuses what `openOutput` refuses. */
export function openBackgroundOutput(): BackgroundWrite {
  openOutput();
  return backgroundWriter(1);
}
