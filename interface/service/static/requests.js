// Calls the API for a page, and says what came of it.

export const root = document.body.dataset.root;

export const FROM_A_PAGE = { "X-Fleetcover-Console": "yes" };

export async function call(method, url, body, type) {
  const headers = { ...FROM_A_PAGE, ...(type && { "Content-Type": type }) };
  let response;
  try {
    response = await fetch(url, { method, headers, body });
  } catch {
    throw new Error("the service does not answer");
  }
  const answer = await response.json().catch(() => ({ error: `the answer was ${response.status}` }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const send = (method, url, value) => call(method, url, JSON.stringify(value), "application/json");

// Ends some words as a sentence, unless they end in a question.
export const ended = (words) => (words.endsWith("?") ? words : `${words}.`);

export function say(text, isProblem = false) {
  const outcome = document.getElementById("outcome");
  outcome.textContent = text;
  outcome.className = isProblem ? "alert" : "done";
}
