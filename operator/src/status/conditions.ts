/** From what is known of a resource to its conditions. No I/O. */
import type { Report } from '@turnout/crds';
import type { Condition, Resource, Status } from '../resource.ts';
import type { Pod } from '../watch/pods.ts';

const MAX_MESSAGE_LENGTH = 2000;

export interface Findings {
  report: Report;
  /** Whether any version of it is in the config. */
  isServed: boolean;
  pods: readonly Pod[];
  /** The pods that do not serve it as it is now published. */
  laggards: readonly Pod[];
}

export function conditionsOf(findings: Findings): Condition[] {
  const { report } = findings;
  const steps = [...report.conditions, programmed(findings)];
  const isBackend = report.manifest.kind === 'LLMBackend';
  return [...steps, ready(steps, report), ...(isBackend ? [available(findings)] : [])];
}

const yes = (type: string, message: string, reason = type): Condition => ({
  type,
  status: 'True',
  reason,
  message,
});
const no = (type: string, reason: string, message: string): Condition => ({
  type,
  status: 'False',
  reason,
  message,
});

/** Messages leave out how many pods there are, or each rollout would rewrite every status. */
function programmed({ report, isServed, pods, laggards }: Findings): Condition {
  const type = 'Programmed';
  if (report.servesLastGood)
    return no(type, 'ServingLastGood', 'The last version that had no problem is being served instead.');
  if (!isServed) return no(type, 'NotServed', 'It is not being served.');
  if (pods.length === 0)
    return no(type, 'NoGatewayPods', "No gateway pod is ready. Look at the gateway's Deployment.");
  if (laggards.length === 0) return yes(type, 'Every ready gateway pod serves it.');
  if (laggards.some(({ shards }) => !shards)) {
    return no(
      type,
      'Pending',
      "The operator cannot reach a gateway pod's admin port. Look at the NetworkPolicies.",
    );
  }
  return no(
    type,
    'Pending',
    "A gateway pod has yet to load it. If this lasts, look at the operator's and the pods' logs.",
  );
}

function ready(steps: Condition[], { servesLastGood }: Report): Condition {
  const failed = steps.find(({ status }) => status !== 'True');
  if (!failed) return yes('Ready', 'It is being served.');
  return no(
    'Ready',
    failed.reason,
    failed.message + (servesLastGood ? ' Its last good version is still being served.' : ''),
  );
}

function available({ report, isServed, pods }: Findings): Condition {
  const type = 'Available';
  const reporting = pods.filter(({ failingBackends }) => failingBackends);
  if (!isServed || reporting.length === 0)
    return { type, status: 'Unknown', reason: 'NotServed', message: 'No gateway pod serves it.' };
  const failing = reporting.filter(({ failingBackends }) => failingBackends?.includes(report.named.id));
  if (failing.length === 0) return yes(type, 'No gateway pod has opened its breaker.');
  if (failing.length < reporting.length)
    return yes(type, 'Some gateway pods have opened its breaker.', 'Degraded');
  return no(
    type,
    'BreakerOpen',
    "Every gateway pod has opened its breaker. The pods' logs say how its calls failed.",
  );
}

/** The status to write, or undefined if the resource has it already. */
export function nextStatus(
  { metadata, status }: Resource,
  conditions: Condition[],
  now: Date,
): Status | undefined {
  const observedGeneration = metadata.generation;
  let isChanged =
    status?.observedGeneration !== observedGeneration || status?.conditions?.length !== conditions.length;
  const stamped = conditions.map((condition) => {
    const message = condition.message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed();
    const before = status?.conditions?.find(({ type }) => type === condition.type);
    const holds = before?.status === condition.status;
    isChanged ||= !holds || before.reason !== condition.reason || before.message !== message;
    const lastTransitionTime = holds ? before.lastTransitionTime : now.toISOString().replace(/\.\d+/, '');
    return { ...condition, message, observedGeneration, lastTransitionTime };
  });
  return isChanged ? { observedGeneration, conditions: stamped } : undefined;
}

export interface News {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

/** The conditions that are about the resource itself. Gateway pods come and go without an Event on every route. */
const NEWSWORTHY = ['Accepted', 'ResolvedRefs', 'Available'];

/** The Events that a change of status deserves: a new problem, or the end of one. */
export function newsOf(before: Status | undefined, after: Status): News[] {
  return (after.conditions ?? []).flatMap(({ type, status, reason, message }): News | [] => {
    const was = before?.conditions?.find((condition) => condition.type === type);
    if (!NEWSWORTHY.includes(type)) return [];
    if (status === 'False' && (was?.status !== 'False' || was.message !== message))
      return { type: 'Warning', reason, message };
    return status === 'True' && was?.status === 'False'
      ? { type: 'Normal', reason: type, message: `${was.reason} is over.` }
      : [];
  });
}
