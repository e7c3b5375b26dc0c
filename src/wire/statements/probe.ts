import { Answer } from "../protocol/answer.js";
import type { Link } from "../protocol/link.js";
import type { DatabaseError } from "../protocol/receiver.js";
import type { StatementCache } from "./statement-cache.js";

/** The settings by which the server finds a statement's names, or reads its literals. */
export const SETTINGS: readonly string[] = [
  "search_path",
  "role",
  "session_authorization",
  "timezone",
  "timezone_abbreviations",
  "datestyle",
  "intervalstyle",
  "lc_monetary",
  "standard_conforming_strings",
  "array_nulls",
  "transform_null_equals",
  "xmloption",
];

/** Stands beside the settings for a value that changes when a temporary object comes or goes. */
export const TEMPORARY_OBJECTS = "temporary objects";
export const EVERYTHING: readonly string[] = [...SETTINGS, TEMPORARY_OBJECTS];

/** `pg_class` has no index by schema, and `pg_depend` has. With an argument, it fails unless that is its result. */
const SURVEY = `select case when $1::pg_catalog.jsonb is null or $1::pg_catalog.jsonb = state then state::pg_catalog.text
  else ('rowsplit: the session changed under a pipelined statement: ' || state::pg_catalog.text)::pg_catalog.int4::pg_catalog.text end
from (select pg_catalog.jsonb_build_array(${SETTINGS.map((name) => `pg_catalog.current_setting('${name}')`).join(", ")},
  (select pg_catalog.concat(pg_catalog.sum(objid::pg_catalog.int8)) from pg_catalog.pg_depend
    where pg_catalog.pg_my_temp_schema() <> 0 and refobjid = pg_catalog.pg_my_temp_schema()
      and refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass)) offset 0) as session (state)`;

/** The values that were asked for, in order. With none, the server refused, or never got to the question. */
export interface Findings {
  readonly values: readonly string[] | undefined;
  readonly error: DatabaseError | undefined;
}

/** Writes the messages that ask the server for the session's state. */
export class Probe {
  readonly #link: Link;
  readonly #cache: StatementCache;
  readonly #name: string;
  /** The cache's count of clearings when the survey was prepared: whatever empties that may have deallocated it. */
  #preparedAt: number | undefined;

  constructor(link: Link, cache: StatementCache) {
    this.#link = link;
    this.#cache = cache;
    this.#name = cache.newName();
  }

  /**
   * Asks for `names`, which are some settings or {@link EVERYTHING}. Settings are asked for with SHOW, which takes no
   * snapshot, and so may come before SET TRANSACTION or LOCK. It ends with Flush `insideRequest`, and else with Sync.
   */
  ask(names: readonly string[], prepare: boolean, insideRequest: boolean, done: (findings: Findings) => void): void {
    const link = this.#link;
    const answers: Answer[] = [];
    const finish = (): void => {
      const failed = answers.find((answer) => answer.failed);
      const texts = answers.flatMap((answer) => answer.texts);
      done({ values: failed ? undefined : names === EVERYTHING ? JSON.parse(texts[0]!) : texts, error: failed?.error });
    };
    const questions = names === EVERYTHING ? [undefined] : names;
    for (const [i, name] of questions.entries()) {
      const last = i === questions.length - 1;
      const ended = last && insideRequest ? finish : () => {};
      const answer = name === undefined ? this.#survey(null, prepare, ended) : this.#show(name, ended);
      answers.push(answer);
      if (last && insideRequest) link.out.flush();
      link.expect(answer);
    }
    if (insideRequest) return;
    link.out.sync();
    link.expect(new Answer("ready", finish));
  }

  /** Makes the server fail the rest of the request unless {@link EVERYTHING} has these values. */
  insist(values: readonly string[], refused: (error: DatabaseError) => void): void {
    const answer: Answer = this.#survey(JSON.stringify(values), true, () => answer.error && refused(answer.error));
    this.#link.expect(answer);
  }

  /** Has the survey parsed again at its next use. */
  renew(): void {
    this.#preparedAt = undefined;
  }

  #show(name: string, done: () => void): Answer {
    this.#link.run(`show ${name}`);
    return new Answer("completion", done);
  }

  #survey(expected: string | null, prepare: boolean, done: () => void): Answer {
    const { out } = this.#link;
    const { clearings } = this.#cache;
    const name = prepare ? this.#name : "";
    const parses = !prepare || this.#preparedAt !== clearings;
    if (parses && prepare) out.closeStatement(name);
    if (parses) out.parse(name, SURVEY);
    out.bind("", name, [expected], []);
    out.execute("", 0);
    const answer: Answer = new Answer("completion", () => {
      if (prepare) this.#preparedAt = answer.failed ? undefined : clearings;
      done();
    });
    return answer;
  }
}
