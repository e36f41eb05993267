/** Checks now and then at intervals, never two at once. Returns the function that stops it. */
export function startHealthCheck(
  check: () => Promise<boolean>,
  intervalMs: number,
  report: (isHealthy: boolean) => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;

  async function run(): Promise<void> {
    // One lost connection is not an outage.
    const isHealthy = (await check()) || (await check());
    if (isStopped) return;
    report(isHealthy);
    timer = setTimeout(run, intervalMs).unref();
  }

  run();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
