import { useEffect, useState } from "react";

async function getJson<T>(url: string, signal: AbortSignal): Promise<T> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return response.json();
}

/** Fetches `url`, unless it is null. When it changes, `data` stays until the new reply, and any older reply is ignored. */
export function useJson<T>(url: string | null) {
  const [reply, setReply] = useState<{ url: string; data?: T; failed?: true }>();

  useEffect(() => {
    if (url === null) return setReply(undefined);
    const request = new AbortController();
    getJson<T>(url, request.signal).then(
      (data) => request.signal.aborted || setReply({ url, data }),
      () => request.signal.aborted || setReply({ url, failed: true }),
    );
    return () => request.abort();
  }, [url]);

  if (url === null) return { loading: false };
  return { data: reply?.data, failed: reply?.failed, loading: reply?.url !== url };
}
