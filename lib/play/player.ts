// The player: plays what a queue tells it to, takes commands, and tells its listener what is being heard.

import { framesToMs, msToFrames } from '../mix/devices/device';
import { factorOf, FULL_LEVEL } from '../mix/gain';
import type { Entry } from './entry';
import type { Destination, Output } from './output';
import { Playback } from './playback';
import type { Listener, Outcome, Queue, TrackInfo } from './queue';
import type { DecodeSettings } from './sequence';
import { Slot } from './slot';

/** How often the listener's place is looked at while nothing is being written, as when the output drains. */
const UPDATE_MS = 100;

/** Both sides of a fade are held in memory. */
const MAX_CROSSFADE_SECONDS = 60;

export interface Status<E extends Entry> {
  /** `waiting` is for input. */
  readonly state: 'stopped' | 'playing' | 'paused' | 'waiting';
  readonly entry?: E;
  /** Once the entry has started. */
  readonly track?: TrackInfo;
  readonly title?: string;
  readonly seconds: number;
}

export class Player<E extends Entry> {
  /** From 0 to 100, on the mixer's curve. At 100 the samples are left as they are. */
  volume = FULL_LEVEL;
  crossfadeSeconds = 0;
  /** Whether a broadcast that drops is joined again, rather than failed. It holds from the next `playFrom`. */
  reconnects = false;
  private playback: Playback<E> | undefined;
  /** What the listener has been told of the entry that is being heard. A seek keeps it. */
  private told: { track?: TrackInfo; title?: string; warnings?: Set<string> } = {};
  private isPaused = false;
  private output: Output | undefined;
  /** Settles once the output has been freed. */
  private running: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isUpdating = false;

  /** It starts stopped. While it is, it holds no output and no timer. */
  constructor(
    private readonly queue: Queue<E>,
    private readonly listener: Listener<E>,
    private readonly destination: Destination,
    private readonly runtime: DecodeSettings,
  ) {}

  status(): Status<E> {
    this.update();
    const { playback, heardSlot: slot } = this;
    if (!playback || !slot) return { state: 'stopped', seconds: 0 };
    const state = this.isPaused ? 'paused' : playback.isStarved ? 'waiting' : 'playing';
    const seconds = slot.startSeconds + framesToMs(framesHeardOf(slot, playback.heardFrames())) / 1000;
    return { state, entry: slot.entry, track: this.told.track, title: this.told.title, seconds };
  }

  /** A pause is kept. A time beyond the entry's end falls in a later one. */
  playFrom(entry: E, seconds = 0): void {
    this.interrupt(new Slot(entry, seconds), 'skipped');
  }

  /** Also ends a pause. */
  stop(): void {
    this.isPaused = false;
    this.interrupt(undefined, 'stopped');
  }

  /** Goes to this time in the entry that is being heard. False means that there is none, or that it cannot seek. */
  seek(seconds: number): boolean {
    const slot = this.heardSlot;
    if (!slot || (this.told.track ?? slot.track)?.canSeek === false) return false;
    this.replacePlayback(new Slot(slot.entry, Math.max(0, seconds)));
    return true;
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.output?.hold?.(isPaused);
    this.playback?.wake();
    this.setTimer();
  }

  /** Call it after any change to the queue's order, modes or gains. The entry that is being heard plays on unbroken. */
  queueChanged(): void {
    for (const slot of this.playback?.ahead.slots ?? []) slot.gain = undefined;
    this.playback?.recheck();
  }

  /** Stops, and frees the output for good. */
  async close(): Promise<void> {
    this.stop();
    await this.running;
    await this.destination.close();
  }

  private get heardSlot(): Slot<E> | undefined {
    return this.playback?.ahead.slots[0];
  }

  private interrupt(first: Slot<E> | undefined, outcome: Outcome): void {
    const ended = this.heardSlot;
    this.told = {};
    this.replacePlayback(first);
    if (ended) this.listener.onEnd?.(ended.entry, outcome);
  }

  private replacePlayback(first: Slot<E> | undefined): void {
    this.playback?.stop();
    this.output?.hold?.(this.isPaused);
    this.playback =
      first &&
      new Playback(first, {
        queue: this.queue,
        runtime: this.runtime,
        reconnects: this.reconnects,
        refuseFeedback: (origin) => this.destination.refuseFeedback(origin),
        isPaused: () => this.isPaused,
        factorOf: (slot) => this.factorOf(slot),
        crossfadeFrames: () => msToFrames(Math.min(this.crossfadeSeconds, MAX_CROSSFADE_SECONDS) * 1000),
        onProgress: () => this.update(),
      });
    if (first) this.running ??= this.run();
    this.setTimer();
  }

  private factorOf(slot: Slot<E>): number {
    slot.gain ??= this.queue.gain?.(slot.entry, slot.track?.fields ?? []) ?? 1;
    return slot.gain * factorOf(this.volume);
  }

  /** Holds the output for as long as there is anything to play. */
  private async run(): Promise<void> {
    while (this.playback) {
      try {
        const output = (this.output = await this.acquire());
        output.hold?.(this.isPaused);
        while (this.playback) await this.playback.play(output);
      } catch (error) {
        this.stop();
        this.listener.onIdle(error);
      }
      const { output } = this;
      this.output = undefined;
      await output?.release();
    }
    this.running = undefined;
  }

  private acquire(): Promise<Output> {
    return this.destination.acquire({
      onHold: (isHeld) => {
        if (!this.playback || isHeld === this.isPaused) return;
        this.setPaused(isHeld);
        this.listener.onPause?.(isHeld);
      },
      onDeviceFailure: (reason) =>
        this.listener.onWarning?.(`the mixer's device has failed, so nothing is heard: ${reason}`, true),
    });
  }

  private setTimer(): void {
    clearInterval(this.timer);
    this.timer = this.playback && !this.isPaused ? setInterval(() => this.update(), UPDATE_MS) : undefined;
  }

  /** Tells the listener of all that has been heard since the last time. */
  private update(): void {
    if (this.isUpdating) return;
    this.isUpdating = true;
    try {
      while (this.playback && this.tellNext(this.playback));
    } finally {
      this.isUpdating = false;
    }
  }

  /** One thing at a time, since the listener may answer with any command. False means that there was nothing new. */
  private tellNext(playback: Playback<E>): boolean {
    const { listener, told, heardSlot: slot } = this;
    const heard = playback.heardFrames();
    if (heard < 0) return false;
    if (!slot) {
      this.stop();
      listener.onIdle();
      return true;
    }
    const hasEnded = slot.next !== undefined && (slot.endsAt ?? Infinity) <= heard;
    const reached = hasEnded || playback.isStarved ? Infinity : framesHeardOf(slot, heard);
    if (slot.track && !told.track) {
      told.track = slot.track;
      listener.onStart(slot.entry, slot.track);
    } else if (slot.notes[0] && slot.notes[0].frame <= reached) {
      this.tellNote(slot.entry, slot.notes.shift()!);
    } else if (hasEnded) {
      playback.ahead.shift();
      this.told = {};
      if (slot.failure) listener.onFailure(slot.entry, slot.failure);
      listener.onEnd?.(slot.entry, slot.failure ? 'failed' : 'played');
    } else return false;
    return true;
  }

  /** A seek opens its track again, which is no news. */
  private tellNote({ name }: E, { kind, frame, text }: Slot<E>['notes'][number]): void {
    const { listener, told } = this;
    const warnings = (told.warnings ??= new Set());
    if (kind === 'title' && text !== told.title) {
      told.title = text;
      listener.onTitle?.(text);
    } else if (kind === 'warning' && !warnings.has(`${frame} ${text}`)) {
      warnings.add(`${frame} ${text}`);
      listener.onWarning?.(`${name}: ${text}`);
    }
  }
}

const framesHeardOf = ({ beginsAt = Infinity }: Slot<Entry>, heard: number): number => Math.max(0, heard - beginsAt);
