import { type KeyboardEvent, useId, useState } from "react";
import { useJson } from "./use-json.js";

/** A combobox of titles. The focus stays in the input, and `aria-activedescendant` names the marked option. */
export function SearchBox({ onSearch }: { onSearch: (query: string) => void }) {
  const id = useId();
  const [text, setText] = useState("");
  const [open, setOpen] = useState(false);
  // A title, not a position: a reply that changes the list must not move the mark to another title.
  const [marked, setMarked] = useState<string>();

  const q = text.trim();
  const url = open && q ? `/titles?${new URLSearchParams({ q })}` : null;
  const { data, loading, failed } = useJson<{ titles: string[] }>(url);
  const titles = data?.titles ?? [];
  const active = marked === undefined ? -1 : titles.indexOf(marked);

  function close() {
    setOpen(false);
    setMarked(undefined);
  }

  function search(query: string) {
    setText(query);
    close();
    onSearch(query.trim());
  }

  function onChange(value: string) {
    if (value === "") return search("");
    setText(value);
    setOpen(true);
    setMarked(undefined);
  }

  function onKeyDown({ key, nativeEvent }: KeyboardEvent) {
    // An input method uses the same keys to choose its characters.
    if (nativeEvent.isComposing) return;
    if (key === "ArrowDown" || key === "ArrowUp") {
      setOpen(true);
      setMarked(titles.at(key === "ArrowDown" ? (active + 1) % titles.length : Math.max(active, 0) - 1));
    } else if (key === "Enter") search(titles[active] ?? text);
    else if (key === "Escape" && open) close();
    else if (key === "Escape") search("");
    else return;
    nativeEvent.preventDefault();
  }

  function status() {
    if (loading) return "Searching…";
    if (failed) return "Could not load titles.";
    if (!data) return "";
    return ["No titles match.", "1 suggestion"][titles.length] ?? `${titles.length} suggestions`;
  }

  return (
    <search>
      <label htmlFor={id}>Search titles</label>
      <span role="status" className={failed && !loading ? "error" : undefined}>
        {status()}
      </span>
      <input
        id={id}
        role="combobox"
        aria-autocomplete="list"
        aria-controls={`${id}-list`}
        aria-expanded={titles.length > 0}
        aria-activedescendant={active < 0 ? undefined : `${id}-${active}`}
        autoComplete="off"
        enterKeyHint="search"
        maxLength={200}
        value={text}
        onChange={(event) => onChange(event.target.value)}
        onKeyDown={onKeyDown}
        onBlur={close}
      />
      <div
        id={`${id}-list`}
        role="listbox"
        aria-label="Titles"
        hidden={titles.length === 0}
        onMouseDown={(event) => event.preventDefault()}
      >
        {titles.map((title, index) => (
          // biome-ignore lint/a11y/useKeyWithClickEvents: the input handles the keys
          <div
            key={title}
            id={`${id}-${index}`}
            role="option"
            tabIndex={-1}
            aria-selected={index === active}
            ref={index === active ? reveal : undefined}
            onClick={() => search(title)}
          >
            {title}
          </div>
        ))}
      </div>
    </search>
  );
}

function reveal(option: HTMLElement | null) {
  option?.scrollIntoView({ block: "nearest" });
}
