import { randomUUID } from 'node:crypto';
import { type Answer, type DemoRequest, inputsOf, textOf, tokenize } from './answer.ts';

const MAX_ECHO_TOKENS = 40;

/** Echoes the last of the texts, within the request's output cap. */
function generate(request: DemoRequest, texts: string[]) {
  const echo = tokenize(texts.at(-1) ?? '')
    .slice(0, MAX_ECHO_TOKENS)
    .join('');
  const whole = tokenize(`Hello from the demo backend. You said: ${echo}`);
  const tokens = whole.slice(
    0,
    request.max_completion_tokens ?? request.max_tokens ?? request.max_output_tokens,
  );
  return {
    tokens,
    text: tokens.join(''),
    isCut: tokens.length < whole.length,
    input: tokenize(texts.join(' ')).length,
  };
}

const now = () => Math.floor(Date.now() / 1000);

/** The frame that chat and legacy completions share. */
function choicesAnswer(
  request: DemoRequest,
  object: string,
  input: number,
  whole: object,
  pieces: object[],
  reason: string,
): Answer {
  const head = { id: `demo-${randomUUID()}`, object, created: now(), model: request.model };
  const usage = {
    prompt_tokens: input,
    completion_tokens: pieces.length,
    total_tokens: input + pieces.length,
  };
  if (!request.stream)
    return { json: { ...head, choices: [{ index: 0, ...whole, finish_reason: reason }], usage } };

  const isChat = object === 'chat.completion';
  const choices = [
    ...(isChat ? [{ delta: { role: 'assistant', content: '' } }] : []),
    ...pieces,
    { ...(isChat ? { delta: {} } : { text: '' }), finish_reason: reason },
  ];
  const chunks = [
    ...choices.map((choice) => ({ choices: [{ index: 0, finish_reason: null, ...choice }] })),
    ...(request.stream_options?.include_usage ? [{ choices: [], usage }] : []),
  ];
  const chunkHead = { ...head, object: isChat ? 'chat.completion.chunk' : object };
  return {
    events: [...chunks.map((chunk) => `data: ${JSON.stringify({ ...chunkHead, ...chunk })}`), 'data: [DONE]'],
  };
}

/** Offered tools, it calls the first, and answers in words once it has the result. */
export function chat(request: DemoRequest): Answer {
  const { messages = [], tools, tool_choice } = request;
  const { tokens, text, isCut, input } = generate(request, messages.map(textOf));
  const tool = messages.at(-1)?.role === 'tool' || tool_choice === 'none' ? undefined : tools?.[0]?.function;
  if (tool) {
    const call = {
      id: `call_${randomUUID().slice(0, 8)}`,
      type: 'function',
      function: { name: tool.name, arguments: '{}' },
    };
    const message = { role: 'assistant', content: null, tool_calls: [call] };
    const pieces = [{ delta: { tool_calls: [{ index: 0, ...call }] } }];
    return choicesAnswer(request, 'chat.completion', input, { message }, pieces, 'tool_calls');
  }
  const pieces = tokens.map((content) => ({ delta: { content } }));
  const message = { role: 'assistant', content: text };
  return choicesAnswer(request, 'chat.completion', input, { message }, pieces, isCut ? 'length' : 'stop');
}

export function completion(request: DemoRequest): Answer {
  const { tokens, text, isCut, input } = generate(request, [String(request.prompt ?? '')]);
  const pieces = tokens.map((text) => ({ text }));
  return choicesAnswer(request, 'text_completion', input, { text }, pieces, isCut ? 'length' : 'stop');
}

export function response(request: DemoRequest): Answer {
  const { tokens, text, isCut, input } = generate(request, inputsOf(request));
  const status = isCut ? 'incomplete' : 'completed';
  const part = { type: 'output_text', text, annotations: [] };
  const item = { id: `msg_${randomUUID()}`, type: 'message', role: 'assistant', status, content: [part] };
  const head = { id: `resp_${randomUUID()}`, object: 'response', created_at: now(), model: request.model };
  const usage = { input_tokens: input, output_tokens: tokens.length, total_tokens: input + tokens.length };
  const whole = {
    ...head,
    status,
    incomplete_details: isCut ? { reason: 'max_output_tokens' } : null,
    output: [item],
    usage,
  };
  if (!request.stream) return { json: whole };

  const at = { item_id: item.id, output_index: 0, content_index: 0 };
  const events = [
    { type: 'response.created', response: { ...head, status: 'in_progress', output: [] } },
    {
      type: 'response.output_item.added',
      output_index: 0,
      item: { ...item, status: 'in_progress', content: [] },
    },
    { type: 'response.content_part.added', ...at, part: { ...part, text: '' } },
    ...tokens.map((delta) => ({ type: 'response.output_text.delta', ...at, delta })),
    { type: 'response.output_text.done', ...at, text },
    { type: 'response.content_part.done', ...at, part },
    { type: 'response.output_item.done', output_index: 0, item },
    { type: `response.${status}`, response: whole },
  ];
  return {
    events: events.map(
      (event, i) => `event: ${event.type}\ndata: ${JSON.stringify({ ...event, sequence_number: i })}`,
    ),
  };
}
