// A program in the fragment of an address, which a browser does not send to the server.
import type { Program } from "./protocol";

/** Unlike `decodeURIComponent`, it takes a stray `%` as itself, and an invalid byte as `�`. */
function decode(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split("%"), (digits) => parseInt(digits, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

/** Brackets and the like are escaped too, since they would end a link in Markdown or in a chat. */
function encode(text: string): string {
  const encoded = encodeURIComponent(text.replace(/\p{Cs}/gu, "\ufffd"));
  return encoded.replace(/[!'()*~]|\.$/g, (it) => `%${it.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The source comes last and takes all the rest, so an `&` or a `#` in it needs no escape. */
export function readLink(fragment: string): Program | undefined {
  const [, before = "", source] = /^#((?:[^&]*&)*?)source=(.*)$/s.exec(fragment) ?? [];
  if (source === undefined) return undefined;
  const field = (name: string) => decode(new RegExp(`(?:^|&)${name}=([^&]*)`).exec(before)?.[1] ?? "");
  return { source: decode(source).replace(/^\ufeff/, ""), arguments: field("arguments"), input: field("input") };
}

export function writeLink(program: Program): string {
  const names = (["arguments", "input", "source"] as const).filter((name) => name === "source" || program[name]);
  return `#${names.map((name) => `${name}=${encode(program[name])}`).join("&")}`;
}
