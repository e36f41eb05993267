import type { BackendConfig } from '@turnout/crds';
import CircuitBreaker from 'opossum';

/** While `probing`, calls go through one at a time until one succeeds. */
export type BreakerState = 'closed' | 'probing' | 'open';

/** What a call showed of the backend. One that the caller spoilt or dropped shows nothing. */
export type Evidence = 'well' | 'unwell' | 'none';

/** One call's way through the breaker. */
export interface Pass {
  /** The backend has begun to answer. That is enough for a probe, which must not last a whole stream. */
  answered(): void;
  leave(evidence: Evidence): void;
}

type Circuit = CircuitBreaker<[isWell: boolean], void>;

/** A probe may be a long answer that is not streamed. After this, it no longer keeps the next one out. */
const PROBE_TURN_MS = 10_000;

const UNWELL = new Error('the call failed');

/**
 * An opossum breaker that is told of calls as they end, instead of wrapping them. Wrapped, a slow
 * call would be counted in one window and its failure in another, and a caller's own error would
 * count as a success.
 */
export class Breaker {
  /** Set by the health check, which holds the breaker open for as long as it fails. */
  isHealthy = true;

  readonly #settings: BackendConfig['breaker'];
  readonly #onOpen: () => void;
  /** Made on first use, since each has a timer, and anew on recovery, to forget the failures. */
  #circuit: Circuit | undefined;
  #openedAt = 0;
  #isSuspect = false;
  #isRetired = false;
  #probe: PromiseWithResolvers<void> | undefined;

  /** @param onOpen called when a closed breaker opens, but not when a failed probe opens it again */
  constructor(settings: BackendConfig['breaker'], onOpen: () => void) {
    this.#settings = settings;
    this.#onOpen = onOpen;
  }

  get state(): BreakerState {
    if (!this.isHealthy || this.#circuit?.opened) return 'open';
    return this.#isSuspect || this.#circuit?.halfOpen ? 'probing' : 'closed';
  }

  /** By this replica's own evidence, whatever it has heard. */
  get isFailing(): boolean {
    return !this.isHealthy || this.#circuit?.closed === false;
  }

  /** While a probe is out no other call may enter. Resolves when it is back. */
  get probe(): Promise<void> | undefined {
    return this.#probe?.promise;
  }

  /** When an open breaker will next let a call through, as far as is known. */
  get retryAfterMs(): number | undefined {
    return this.#circuit?.opened
      ? Math.max(0, this.#openedAt + this.#settings.openForMs - Date.now())
      : undefined;
  }

  /** Another replica has opened its breaker. Its network may be at fault, so this one looks for itself. */
  suspect(): void {
    this.#isSuspect = true;
  }

  /** The caller has seen that the breaker is not open and that no probe is out. */
  enter(): Pass {
    let circuit = this.#current();
    let probe = this.state === 'probing' ? Promise.withResolvers<void>() : undefined;
    if (probe) this.#probe = probe;
    const letNextIn = () => {
      if (this.#probe === probe) this.#probe = undefined;
      probe?.resolve();
    };
    const turnTimer = probe && setTimeout(letNextIn, PROBE_TURN_MS);
    const endProbe = () => {
      clearTimeout(turnTimer);
      letNextIn();
      probe = undefined;
    };

    const answered = () => {
      if (this.#isSuspect && !this.#circuit?.halfOpen) {
        this.#isSuspect = false;
        this.#probe?.resolve();
        this.#probe = undefined;
      }
      if (probe && circuit?.halfOpen) circuit = this.#recover();
      endProbe();
    };
    const leave = (evidence: Evidence) => {
      // A call from before the breaker opened has nothing to add, and must not pass for the probe.
      const counts = circuit?.closed || (probe && circuit?.halfOpen);
      if (counts && evidence !== 'none') circuit?.fire(evidence === 'well').catch(() => {});
      endProbe();
    };
    return { answered, leave };
  }

  /** Stops the timers. Requests that began before a reload may still pass, uncounted. */
  retire(): void {
    this.#isRetired = true;
    this.#recover();
  }

  #recover(): Circuit | undefined {
    this.#circuit?.shutdown();
    this.#circuit = undefined;
    this.#isSuspect = false;
    return this.#current();
  }

  #current(): Circuit | undefined {
    if (this.#circuit || this.#isRetired) return this.#circuit;
    const { errorPercent, minRequests, windowMs, openForMs } = this.#settings;
    this.#circuit = new CircuitBreaker(report, {
      timeout: false,
      // opossum opens above its threshold, and we open at it.
      errorThresholdPercentage: errorPercent - 1e-6,
      volumeThreshold: minRequests,
      rollingCountTimeout: windowMs,
      resetTimeout: openForMs,
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
    });
    this.#circuit.once('open', this.#onOpen).on('open', () => {
      this.#openedAt = Date.now();
    });
    return this.#circuit;
  }
}

/** Throws rather than rejects, so that the breaker has opened by the time `leave` returns. */
function report(isWell: boolean): Promise<void> {
  if (!isWell) throw UNWELL;
  return Promise.resolve();
}
