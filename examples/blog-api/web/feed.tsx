import { useJson } from "./use-json.js";

interface Post {
  id: number;
  title: string;
  body: string;
  createdAt: string;
  author: { name: string };
}

const day = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

/** The newest posts, or the newest whose titles hold `query`. */
export function Feed({ query }: { query: string }) {
  const url = query ? `/search?${new URLSearchParams({ q: query })}` : "/feed";
  const { data, loading, failed } = useJson<{ posts: Post[] }>(url);

  return (
    <section aria-labelledby="feed">
      <h2 id="feed">{query ? `Latest posts matching “${query}”` : "Latest posts"}</h2>
      <p role="status" className={failed ? "error" : undefined}>
        {loading && "Loading…"}
        {failed && "Could not load the posts. Press Enter in the search box to try again."}
        {data?.posts.length === 0 && (query ? "No posts match." : "No posts yet.")}
      </p>
      {data?.posts.map((post) => (
        <article key={post.id}>
          <h3>{post.title}</h3>
          <small>
            {post.author.name} · <time dateTime={post.createdAt}>{day.format(new Date(post.createdAt))}</time>
          </small>
          <p>{post.body}</p>
        </article>
      ))}
    </section>
  );
}
