import { useState } from "react";
import { createRoot } from "react-dom/client";
import { Feed } from "./feed.js";
import { SearchBox } from "./search-box.js";

function Blog() {
  // Each search makes a new feed, so repeating one that failed asks again.
  const [search, setSearch] = useState({ query: "", count: 0 });
  return (
    <>
      <h1>Blog</h1>
      <SearchBox onSearch={(query) => setSearch(({ count }) => ({ query, count: count + 1 }))} />
      <Feed key={search.count} query={search.query} />
    </>
  );
}

createRoot(document.getElementById("root")!).render(<Blog />);
