import { Column, PrimaryKey, t } from "../rowsplit.js";
import type { Workload } from "../workload.js";

const POSTS_EACH = 10;
const COMMENTS_EACH = 3;

class Author {
  @PrimaryKey(t.int) id!: number;
  @Column(t.string) name!: string;
  @Column(t.timestamp) joined_at!: Date;
}

class Post {
  @PrimaryKey(t.int) id!: number;
  @Column(t.int) author_id!: number;
  @Column(t.string) title!: string;
  @Column(t.int) views!: number;
  @Column(t.boolean) published!: boolean;
  @Column(t.timestamp) created_at!: Date;
  @Column({ converter: t.timestamp, nullable: true }) edited_at!: Date | null;
}

class Comment {
  @PrimaryKey(t.int) id!: number;
  @Column(t.int) author_id!: number;
  @Column(t.string) body!: string;
  @Column(t.timestamp) created_at!: Date;
}

const schema = (authors: number): string => `
  drop table if exists tree_authors, tree_posts, tree_comments;
  create table tree_authors as
    select i as id, 'Author ' || i as name, timestamptz '2020-01-01Z' + i * interval '1 hour' as joined_at
    from generate_series(1, ${authors}) i;
  create table tree_posts as
    select i as id, (i - 1) / ${POSTS_EACH} + 1 as author_id, 'Notes on the subject of number ' || i as title,
      i * 7 % 5000 as views, i % 4 > 0 as published, at as created_at,
      case when i % 2 = 0 then at + interval '1 day' end as edited_at
    from generate_series(1, ${authors * POSTS_EACH}) i,
      lateral (select timestamptz '2024-01-01Z' + i * interval '61.123 seconds') as made (at);
  create table tree_comments as
    select i as id, (i - 1) / ${COMMENTS_EACH} + 1 as author_id, 'Thanks, that helped with ' || i as body,
      timestamptz '2024-06-01Z' + i * interval '17.321 seconds' as created_at
    from generate_series(1, ${authors * COMMENTS_EACH}) i;
  alter table tree_authors add primary key (id);
  create index on tree_posts (author_id);
  create index on tree_comments (author_id);
  analyze tree_authors, tree_posts, tree_comments`;

const RECORDS = `select a.*, array(select p from tree_posts p where p.author_id = a.id),
  array(select c from tree_comments c where c.author_id = a.id) from tree_authors a order by a.id`;

/** Authors, each with two lists of children. */
export const tree: Workload = {
  name: "tree",
  async job(clients, quick) {
    const length = quick ? 20 : 1_000;
    const db = await clients.rowsplit();
    const postgres = clients.postgres();
    const target = [Author, t.array(t.record(Post)), t.array(t.record(Comment))] as const;
    const viaJson = async (): Promise<unknown[]> => {
      const rows = await postgres`select a.*,
        (select coalesce(json_agg(p), '[]') from tree_posts p where p.author_id = a.id),
        (select coalesce(json_agg(c), '[]') from tree_comments c where c.author_id = a.id)
        from tree_authors a order by a.id`.values();
      return rows.map(([id, name, joined_at, posts, comments]) => {
        for (const post of posts) {
          post.created_at = new Date(post.created_at);
          if (post.edited_at !== null) post.edited_at = new Date(post.edited_at);
        }
        for (const comment of comments) comment.created_at = new Date(comment.created_at);
        return [{ id, name, joined_at }, posts, comments];
      });
    };
    return {
      title: `${length.toLocaleString("en")} parents, each with lists of ${POSTS_EACH} and ${COMMENTS_EACH} children`,
      schema: schema(length),
      length,
      repeats: quick ? 1 : 3,
      contenders: [
        { library: "rowsplit", variant: "t.record", run: () => db.queryAll(RECORDS, target) },
        { library: "postgres.js", variant: "json_agg, dates revived", run: viaJson },
      ],
    };
  },
};
